"""The discrete-event kernel: actors, ports, and the director that fires them. It knows no RTI."""
