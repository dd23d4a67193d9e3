# The scheme of independent_solver.py. A case includes this first, and may then change it.
subsection Discretization
  set Time degree = 0
  set Sampling    = one-sided
end
subsection Limiter
  set Local bounds = false
end
subsection Time
  set CFL = 1
end
