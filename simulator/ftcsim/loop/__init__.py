"""Seconds: a plant under PID control, redundant hardware, its detection logic, and faults."""
