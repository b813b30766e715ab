"""What people read and bid with."""
