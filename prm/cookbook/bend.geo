// A pipe of radius 0.5 that bends by a right angle about the y axis, at a distance of 2.
// To make the mesh:  gmsh -3 -order 2 bend.geo
// Its section is a square with four blocks around it, so that no cell has a flat corner.
Point(1) = {2, 0, 0};
For i In {0:3}
  angle = (i + 0.5) * Pi / 2;
  Point(10 + i) = {2 + 0.27 * Cos(angle), 0.27 * Sin(angle), 0};
  Point(20 + i) = {2 + 0.5 * Cos(angle), 0.5 * Sin(angle), 0};
EndFor
For i In {0:3}
  Line(10 + i)   = {10 + i, 10 + (i + 1) % 4};
  Circle(20 + i) = {20 + i, 1, 20 + (i + 1) % 4};
  Line(30 + i)   = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i)    = {30 + i, 20 + i, -(30 + (i + 1) % 4), -(10 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5)    = {10:13};
Plane Surface(5) = {5};
Transfinite Curve{10:13, 20:23} = 3;
Transfinite Curve{30:33}        = 2;
Transfinite Surface{1:5};
Recombine Surface{1:5};

// For each surface, the result lists its image, its volume, and the sweeps of its four curves.
swept[] = Extrude {{0, 1, 0}, {0, 0, 0}, Pi / 2} {Surface{1:5}; Layers{10}; Recombine;};
Physical Surface("inlet", 1)  = {1:5};
Physical Surface("outlet", 2) = {swept[{0:24:6}]};
Physical Surface("wall", 3)   = {swept[{3:21:6}]};
Physical Volume("water", 4)   = {swept[{1:25:6}]};
