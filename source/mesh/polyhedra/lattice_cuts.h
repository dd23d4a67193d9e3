#pragma once

#include "mesh/polyhedra/flow_case.h"

namespace leeward
{
  /// Where the cells and the patches of a mesh lie in a lattice. All of it is exact for faces that
  /// are cut into triangles at their centres.
  struct LatticeCuts
  {
    LatticeCuts(const PolyMesh &mesh, const Lattice &lattice);

    /// The widths of a box, which are 1 beyond the dimension.
    Eigen::Vector3d widths = Eigen::Vector3d::Ones();

    /// The numbers of a box along the axes. Each may also be -1 or the count of boxes, for all
    /// beyond.
    using Place = std::array<int, 3>;

    /// The share of a cell that lies in a box.
    struct Volume
    {
      int    cell;
      Place  box;
      double share;
    };
    std::vector<Volume> volumes;

    /// A cell crosses the lower face of a box along an axis, with this area.
    struct Section
    {
      int    cell;
      Place  box;
      int    axis;
      double area;
    };
    std::vector<Section> sections;

    /// The share of a face on the boundary that lies in a box. The area points outwards.
    struct Facet
    {
      int             face;
      Place           box;
      double          share;
      Eigen::Vector3d area;
    };
    std::vector<Facet> facets;
  };

  /// A patch with fluid on both sides of it and no box left out between them, if there is one.
  std::optional<int>
  find_opened_wall(const PolyMesh                                        &mesh,
                   const LatticeCuts                                     &cuts,
                   const std::function<bool(const LatticeCuts::Place &)> &is_kept);
} // namespace leeward
