"""Recordings: image folders and ROS bags, and the receiver run on them."""
