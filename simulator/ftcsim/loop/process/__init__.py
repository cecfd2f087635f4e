"""What is controlled: the valves, and the plant in each of its forms.

| Module | Its job |
|---|---|
| `valve` | From the command to the valve's position |
| `transfer_functions`, `linear` | A linear plant: its sampled model, and one sample of that |
| `equations`, `integrator` | A nonlinear plant: its equilibrium, and one sample |
| `fmu` | A plant that is an FMU |
| `dynamics`, `poles` | How the plant moves by itself, and in its loops |
"""
