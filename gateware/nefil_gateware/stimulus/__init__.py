"""What the electrodes see: one sample of one channel a clock."""
