"""The RTI gateway: every federation-wide decision, and the server around it. Internal."""
