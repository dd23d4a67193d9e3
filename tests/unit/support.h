#pragma once

#include "mesh/mesh.h"

#include <leeward/run/simulation.h>

#include <gtest/gtest.h>

#include <filesystem>
#include <random>

namespace leeward::test
{
#ifdef NDEBUG
  constexpr bool has_assertions = false;
#else
  constexpr bool has_assertions = true;
#endif

  using Settings = std::map<std::string, std::string>;

  /// `base`, with the entries of `changes` added or replaced.
  Settings
  with(Settings base, const Settings &changes);

  /// The settings, with the entries of the scheme that they lack left to the program's defaults.
  Settings
  with_default_scheme(const Settings &settings);

  /// Most tests try one part of the scheme against an answer for that part. So unless a test says
  /// otherwise, it has backward Euler, degree 3, global bounds, and the data's own values.
  Parameters
  with_plain_scheme(Parameters parameters);

  /// As command-line options, for a failure's message.
  std::string
  describe(const Settings &settings);

  /// `file` is a case under prm/, or empty. It gets with_plain_scheme(), and by default CFL 1.
  ProblemData
  problem_of(const Settings &settings, const std::string &file = "");
  ProblemData
  problem_of(const Settings &settings, const std::string &file, Log &log);

  struct Outcome
  {
    Summary summary;

    /// The first component on the whole mesh, by global cell index.
    std::vector<double> values;
    std::vector<Point>  points;
    std::size_t         nodes_per_cell = 0;

    std::vector<StepRecord> steps;

    /// Taken from the nodal values, and not from the program's own mass budget.
    Range values_at_end;
    Range values_over_run;

    /// The integrals of u and of its square, at the start and after each step.
    std::vector<double> masses;
    std::vector<double> energies;
    double              volume = 0;
  };

  Outcome
  simulate(const Settings     &settings,
           const std::string  &file         = "",
           const Communicator &communicator = Communicator(MPI_COMM_SELF));

  int
  count_warnings(const Summary &summary, const std::string &words);

  /// The message of the bad input that `work` throws, or "no error".
  std::string
  refusal(const std::function<void()> &work);

  double
  largest_difference(const std::vector<double> &a, const std::vector<double> &b);

  /// A new directory, which is deleted with this.
  class ScratchDirectory
  {
  public:
    ScratchDirectory();
    ~ScratchDirectory();
    ScratchDirectory(const ScratchDirectory &) = delete;
    ScratchDirectory &
    operator=(const ScratchDirectory &) = delete;

    /// Returns the path of the file.
    std::string
    write(const std::string &name, const std::string &contents) const;

    std::filesystem::path path;
  };

  /// Seeded choices that are the same with every standard library.
  class Dice
  {
  public:
    explicit Dice(const unsigned int seed)
      : engine(seed)
    {
    }

    int
    below(const int count)
    {
      return static_cast<int>(engine() % count);
    }

    double
    fraction()
    {
      return static_cast<double>(engine()) / 4294967296.;
    }

    std::string
    pick(const std::vector<std::string> &choices)
    {
      return choices[below(static_cast<int>(choices.size()))];
    }

    /// Three steps of rough data in [0.25, 1.5] on a small box, over all dimensions, degrees,
    /// signs, gradings and periodic axes, at a CFL number between these powers of ten.
    Settings
    rough_case(int lowest_power, int highest_power);

    /// Replaces the velocity by a variable one without divergence, where the dimension has one.
    Settings
    with_vortices(Settings settings);

    /// Moves a case from the unit box to a Gmsh file of that box, of a random order, with its cells
    /// shuffled and turned at random. With `is_warped` they are curved too, and the flow is one
    /// that has no divergence on them.
    Settings
    on_file(Settings settings, const ScratchDirectory &scratch, bool is_warped);

  private:
    std::mt19937 engine;
  };

  /// A Gmsh file of the unit box under `map`, with its cells shuffled, and each turned or mirrored.
  /// Those that start beyond x = 1/2 are in the region "right", the others in "left".
  std::string
  gmsh_box(const std::vector<int>                    &cells,
           int                                        order,
           const std::function<Point(const Point &)> &map,
           Dice                                      &dice);

  /// The same lattice, with each box cut into 2 triangles or 6 tetrahedra.
  std::string
  gmsh_simplices(const std::vector<int> &cells, const std::function<Point(const Point &)> &map);

  /// The same lattice as a legacy VTK file of polygons or polyhedra. About this share of its boxes
  /// join a neighbor, in twos and threes, so that cells have split faces or are concave. With
  /// `keeps_columns`, they join only along the last axis.
  std::string
  vtk_polyhedra(const std::vector<int>                    &cells,
                const std::function<Point(const Point &)> &map,
                double                                     share,
                bool                                       keeps_columns,
                Dice                                      &dice);

  /// A smooth map of the unit box. It keeps the sides, and is periodic.
  Point
  warp(const Point &x, int dim);

  /// For Adaptivity/Region: a fifth of the cells, and other ones at each time.
  std::string
  scattered_region(const Settings &settings, const std::string &time = "t");

  /// A steady case on n^dim warped and turned cells, of which every other one is refined.
  Settings
  checkerboard(int dim, int n, int degree, const ScratchDirectory &scratch);

  /// Named steps with diffusion that try the preconditioner, at degree 3 on n^dim cells.
  std::vector<std::pair<std::string, Settings>>
  solver_cases(int dim, int n, const ScratchDirectory &scratch);

  /// The largest difference at a node, for two meshes of the same cells in any order and
  /// orientation.
  double
  difference_by_place(const Outcome &a, const Outcome &b);
} // namespace leeward::test
