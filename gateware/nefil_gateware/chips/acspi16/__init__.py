"""The 16-channel AC-coupled front end of Kim et al., Electronics, 2021."""
