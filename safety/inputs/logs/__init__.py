"""Serial and RTT logs: records among other lines."""
