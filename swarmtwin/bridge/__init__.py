"""ROS 2 nodes in the place of the behaviour, over DDS. It needs the extra `bridge`."""
