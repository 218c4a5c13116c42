<?xml version="1.0"?>
<!-- A quadrotor the size of a Holybro X500, with UVDAR fitted. Body frame: x forward, y left, z up.
     The 0.245 m arms are from the paper. Mass, inertia and the other dimensions are estimates.
     The arms end just short of the markers. Propellers are left out: spinning, they hide little. -->
<robot name="x500">
  <link name="body">
    <inertial>
      <mass value="2.0"/>
      <inertia ixx="0.022" iyy="0.022" izz="0.040" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision name="plates, computer and battery">
      <origin xyz="0 0 -0.015"/>
      <geometry><box size="0.15 0.15 0.11"/></geometry>
    </collision>
    <collision name="front left and rear right arm">
      <origin rpy="0 0 0.785398"/>
      <geometry><box size="0.47 0.016 0.016"/></geometry>
    </collision>
    <collision name="front right and rear left arm">
      <origin rpy="0 0 -0.785398"/>
      <geometry><box size="0.47 0.016 0.016"/></geometry>
    </collision>
    <collision name="front left motor">
      <origin xyz="0.156 0.156 0.025"/>
      <geometry><cylinder radius="0.014" length="0.034"/></geometry>
    </collision>
    <collision name="front right motor">
      <origin xyz="0.156 -0.156 0.025"/>
      <geometry><cylinder radius="0.014" length="0.034"/></geometry>
    </collision>
    <collision name="rear right motor">
      <origin xyz="-0.156 -0.156 0.025"/>
      <geometry><cylinder radius="0.014" length="0.034"/></geometry>
    </collision>
    <collision name="rear left motor">
      <origin xyz="-0.156 0.156 0.025"/>
      <geometry><cylinder radius="0.014" length="0.034"/></geometry>
    </collision>
    <collision name="left leg">
      <origin xyz="0 0.09 -0.135" rpy="0.35 0 0"/>
      <geometry><cylinder radius="0.008" length="0.15"/></geometry>
    </collision>
    <collision name="right leg">
      <origin xyz="0 -0.09 -0.135" rpy="-0.35 0 0"/>
      <geometry><cylinder radius="0.008" length="0.15"/></geometry>
    </collision>
    <collision name="left skid">
      <origin xyz="0 0.116 -0.21"/>
      <geometry><box size="0.25 0.012 0.012"/></geometry>
    </collision>
    <collision name="right skid">
      <origin xyz="0 -0.116 -0.21"/>
      <geometry><box size="0.25 0.012 0.012"/></geometry>
    </collision>
  </link>
</robot>
