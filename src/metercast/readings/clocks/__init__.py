"""From dates, times and period numbers to intervals in UTC."""
