// The unit square in unstructured quadrilaterals, about as many as 384 x 384.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};

Mesh.MeshSizeMin            = 1 / 347;
Mesh.MeshSizeMax            = 1 / 347;
Mesh.Algorithm              = 6;
Mesh.RecombineAll           = 1;
Mesh.RecombinationAlgorithm = 2;
