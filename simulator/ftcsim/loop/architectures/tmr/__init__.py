"""The triple modular redundant (TMR) controller, which votes two out of three."""
