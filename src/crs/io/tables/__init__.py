"""The tables that users supply: geometry, statics, first breaks, picks and velocities."""
