// A cylinder of radius 1 in a channel. To make the mesh:  gmsh -2 -order 2 cylinder.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {-4, -2.5, 0, 11, 5};
Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};

Physical Curve("inlet", 1)    = Curve In BoundingBox{-4.1, -3, -1, -3.9, 3, 1};
Physical Curve("outlet", 2)   = Curve In BoundingBox{6.9, -3, -1, 7.1, 3, 1};
Physical Curve("cylinder", 3) = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1};
Physical Surface("water", 4)  = {3};

Mesh.MeshSizeMax  = 0.45;
Mesh.RecombineAll = 1;
Mesh.Algorithm    = 6;
