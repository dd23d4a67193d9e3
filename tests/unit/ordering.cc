#include "solve/sweep/components.h"
#include "solve/sweep/upwind_order.h"

#include "support.h"

// The order in which a sweep visits the cells.
namespace leeward::test
{
  namespace
  {
    const Settings rotation = {{"Mesh/Cells", "8"},
                               {"Equation/Stream function", "(x-0.5)^2 + (y-0.5)^2"}};

    struct Ordering
    {
      explicit Ordering(const Settings &settings)
        : problem(problem_of(settings))
        , mesh(problem.domain()->triangulate(problem.degree, Communicator()),
               problem.degree,
               Communicator())
        , flow(problem.equations[0], mesh)
        , flows(flow.cell_flows())
        , order(Overlap(flow, flows), false, 4)
      {
      }

      /// The cells behind the lagged faces.
      std::vector<int>
      lagging_cells() const
      {
        std::vector<int> cells;
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          if (order.lagged[cell] != 0)
            cells.push_back(cell);
        return cells;
      }

      void
      expect_upwind_cells_first() const
      {
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            EXPECT_EQ(order.lagged[cell] & ~flows[cell].enters, 0);
            for (int face = 0; face < mesh.element.n_faces(); ++face)
              if (contains(flows[cell].enters & ~order.lagged[cell], face))
                {
                  for (const CellFace &upwind : mesh.local_neighbors(cell, face))
                    EXPECT_LT(order.wavefront[upwind.cell], order.wavefront[cell]);
                }
          }
      }

      const ProblemData           problem;
      const Mesh                  mesh;
      const Flow                  flow;
      const std::vector<CellFlow> flows;
      const UpwindOrder           order;
    };
  } // namespace

  TEST(UpwindOrder, TheWavefrontsOfAConstantFlowAreDiagonals)
  {
    const Ordering box({{"Mesh/Cells", "5, 3"}, {"Equation/Velocity", "1; -2"}});
    for (int cell = 0; cell < 15; ++cell)
      EXPECT_EQ(box.order.wavefront[cell], cell % 5 + 2 - cell / 5);
    EXPECT_TRUE(box.lagging_cells().empty());
  }

  TEST(UpwindOrder, APeriodicAxisIsCutAtItsSeam)
  {
    const Ordering box({{"Mesh/Cells", "4, 3"}, {"Mesh/Periodic", "x"}});
    box.expect_upwind_cells_first();
    EXPECT_EQ(box.lagging_cells(), (std::vector<int>{0, 4, 8}));
  }

  TEST(UpwindOrder, AVortexIsCutAlongOneRay)
  {
    const Ordering vortex(rotation);
    vortex.expect_upwind_cells_first();
    std::set<int> columns;
    std::set<int> rows;
    for (const int cell : vortex.lagging_cells())
      {
        columns.insert(cell % 8);
        rows.insert(cell / 8);
      }
    EXPECT_EQ(vortex.lagging_cells().size(), 4U);
    EXPECT_EQ(std::min(columns.size(), rows.size()), 1U);
  }

  TEST(UpwindOrder, EveryCycleOfARandomFlowIsCut)
  {
    const ScratchDirectory scratch;
    Dice                   dice(11);
    for (int trial = 0; trial < 12; ++trial)
      {
        const Settings settings =
          dice.with_vortices(dice.on_file(dice.rough_case(0, 1), scratch, true));
        SCOPED_TRACE(describe(settings));
        Ordering(with(settings, {{"Discretization/Degree", "2"}})).expect_upwind_cells_first();
      }
  }

  TEST(UpwindOrder, TheCellsOfAKnotShareARangeOfWavefronts)
  {
    const ScratchDirectory scratch;
    const std::string      triangles =
      gmsh_simplices({12, 12}, [](const Point &x) { return warp(x, 2); });
    const Ordering vortex({{"Mesh/File", scratch.write("triangles.msh", triangles)},
                           {"Equation/Stream function", rotation.at("Equation/Stream function")}});
    vortex.expect_upwind_cells_first();
    const UpwindOrder &order = vortex.order;
    ASSERT_FALSE(order.knot_wavefronts.empty());

    const auto range_of = [&](const int cell) {
      return std::find_if(
        order.knot_wavefronts.begin(), order.knot_wavefronts.end(), [&](const auto &range) {
          return range.first <= order.wavefront[cell] && order.wavefront[cell] < range.second;
        });
    };
    for (int cell = 0; cell < vortex.mesh.n_cells(); ++cell)
      for (int face = 0; face < 4; ++face)
        if (contains(order.tied[cell], face))
          {
            EXPECT_NE(range_of(cell), order.knot_wavefronts.end());
            EXPECT_EQ(range_of(cell), range_of(vortex.mesh.across(cell, face).index));
          }
  }

  TEST(Components, TheRowsOfAPeriodicBoxComeInUpwindOrder)
  {
    const Ordering box(
      {{"Mesh/Cells", "4, 3"}, {"Mesh/Periodic", "x"}, {"Equation/Velocity", "1; -1"}});
    std::vector<int>     cells;
    std::vector<FaceSet> awaited;
    for (const CellFlow &flow : box.flows)
      {
        cells.push_back(static_cast<int>(cells.size()));
        awaited.push_back(flow.enters);
      }
    const Components rows(box.mesh, cells, awaited);
    ASSERT_EQ(rows.count, 3);
    for (int i = 0; i < 12; ++i)
      {
        EXPECT_EQ(rows.order[i] / 4, 2 - i / 4);
        EXPECT_EQ(rows.of_cell[i], rows.of_cell[i - i % 4]);
      }

    // Without the seam, no cell lies on a cycle.
    for (const int cell : {0, 4, 8})
      awaited[cell] &= ~1;
    EXPECT_EQ(Components(box.mesh, cells, awaited).count, 0);
  }
} // namespace leeward::test
