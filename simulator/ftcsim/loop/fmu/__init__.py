"""Co-simulation FMUs of FMI 2 and 3, as plants and as control laws."""
