#pragma once

#include "expression/sampler.h"
#include "mesh/topology.h"

namespace leeward
{
  class Polyhedra;

  /// Where the nodes of the local cells are. All coordinates count from the source's origin.
  class NodePositions
  {
  public:
    /// From the box if the source has one, and otherwise from its mapping.
    static std::unique_ptr<const NodePositions>
    create(const Topology &topology);

    static std::unique_ptr<const NodePositions>
    create(const Polyhedra &polyhedra);

    virtual ~NodePositions() = default;

    virtual double
    coordinate(int cell, int axis, int node) const = 0;

    /// The coordinate of each node, less the first node's. Offsets keep their digits in a small
    /// cell. Null in a box, whose cells are known by their widths.
    virtual const double *
    offsets(int /*cell*/, int /*axis*/) const
    {
      return nullptr;
    }

    /// The coordinate of each node, with the nodes on faces moved a little into the cell. They do
    /// not move along the cell's axis `fixed_axis`, if that is one.
    virtual void
    inner_coordinates(int cell, int axis, int fixed_axis, double *values) const = 0;

    /// Gives a set of whole cells the tables with which a Sampler is fastest, if there are any.
    virtual void
    add_tables(PointSet & /*points*/,
               int /*lanes*/,
               const std::function<int(std::size_t)> & /*cell_in_slot*/) const
    {
    }
  };

  /// Calls visit(cell, points) for each local cell, with the images of its Gauss-Lobatto points of
  /// the mapping's degree.
  void
  sample_mapping(const Topology                                             &topology,
                 const std::function<void(int, const std::vector<Point> &)> &visit);
} // namespace leeward
