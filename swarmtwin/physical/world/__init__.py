"""Airframes, flight, obstacles and lines of sight. All use of PyBullet is here."""
