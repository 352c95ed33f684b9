"""A made-up chip: eight channels, a 12-bit ADC, and a back-end that adds four codes."""
