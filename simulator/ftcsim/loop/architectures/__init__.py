"""What each architecture does in one sample.

This code reaches the hardware through `devices` alone. It never reads `rig.faults` or `rig.damage`.
"""
