"""Tables and plots of finished results."""
