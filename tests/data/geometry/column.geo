// A quarter of a thick ring, extruded: radii 1 and 2, height 1, volume 3 pi / 4.
// cells: 0 hexahedra, 1 tetrahedra, 2 prisms.
DefineConstant[cells = 0, density = 1];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2 * density + 1; Transfinite Curve{2, 4} = 6 * density + 1;
Transfinite Surface{1};
If (cells == 0) Recombine Surface{1}; EndIf
If (cells == 1)
  swept[] = Extrude {0, 0, 1} {Surface{1}; Layers{2 * density};};
Else
  swept[] = Extrude {0, 0, 1} {Surface{1}; Layers{2 * density}; Recombine;};
EndIf
Physical Surface("floor", 1) = {1};
Physical Volume("stone", 2) = {swept[1]};
