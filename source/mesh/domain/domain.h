#pragma once

#include "mesh/domain/boundary_names.h"
#include "mesh/domain/cell_key.h"
#include "mesh/domain/mapped_triangulation.h"
#include "mesh/domain/region_overlaps.h"

#include <leeward/base/communicator.h>
#include <leeward/base/log.h>

// The sources of meshes. Each is cheap to make and the same on all ranks, and knows its names and
// its size before any triangulation is built. Bad input is thrown when it is made.
namespace leeward
{
  struct Region
  {
    long number;

    /// May be empty.
    std::string name;
  };

  /// What the user asks of any source.
  struct DomainSettings
  {
    int                 dim         = 2;
    int                 refinements = 0;
    std::array<bool, 3> periodic    = {};

    /// Messages start with these: where the source, and where the periodic axes, were given.
    std::string origin;
    std::string periodic_origin;

    /// The groups of a file's faces that stay boundaries, even at the ends of a periodic axis.
    std::set<int> unjoined_groups = {};
  };

  /// Asks for the coarsest balanced mesh in which certain cells are refined. That mesh does not
  /// depend on the ranks. Levels count from the starting mesh.
  struct Refinement
  {
    /// Each rank may name any cells, in any order.
    std::vector<CellKey> split;

    int least_levels = 0;
    int most_levels  = 0;

    /// The finest levels are left out until the mesh has no more cells than this.
    double most_cells = infinity;
  };

  class Domain
  {
  public:
    virtual ~Domain() = default;

    /// The distributed mesh, with a mapping of at most this degree. Refined cells take the
    /// polynomial of their starting cell, so that descendants keep its volume. Collective.
    MappedTriangulation
    triangulate(const int           degree,
                const Communicator &communicator,
                const Refinement   &refinement = {}) const
    {
      return make_triangulation(degree, communicator, refinement);
    }

    /// This domain for one rank, without the coarse cells that the rank does not need. It can then
    /// be triangulated only by that rank of so many, and without a Refinement. It is null if each
    /// rank needs all coarse cells.
    virtual std::shared_ptr<const Domain>
    share_of(int /*rank*/, int /*n_ranks*/) const
    {
      return nullptr;
    }

    /// For a share_of(), the coarse cells that the rank owns, in increasing order.
    std::vector<std::uint32_t> own_coarse_cells;

    /// What was read or made, in words.
    std::string description;

    BoundaryNames       boundaries;
    std::vector<Region> regions;
    RegionOverlaps      overlaps;

    /// Of the coarse cells.
    Extent extent;

    /// For element_domain(): which corner, as the element or its piece had them, each corner of
    /// each coarse cell is. A share has none.
    std::vector<std::uint8_t> given_corners;

    /// For polyhedral_domain(): its cells, or those of the share.
    std::shared_ptr<const FacetedCells> polyhedra;

    /// The counts are doubles, since a request may be beyond any integer.
    double n_cells        = 0;
    double n_coarse_cells = 0;

    /// About how many cells a sweep can solve at once.
    double cells_per_wavefront = 1;

  protected:
    virtual MappedTriangulation
    make_triangulation(int                 degree,
                       const Communicator &communicator,
                       const Refinement   &refinement) const = 0;

    /// Sets the three counts, for a mesh that is about as long as it is wide.
    void
    count_cells(const double coarse_cells, const DomainSettings &settings)
    {
      n_coarse_cells      = coarse_cells;
      n_cells             = std::ldexp(coarse_cells, settings.dim * settings.refinements);
      cells_per_wavefront = std::pow(n_cells, 1 - 1. / settings.dim) / settings.dim;
    }
  };

  /// No source may have more coarse cells than this.
  constexpr std::size_t most_coarse_cells = 10000000;

  /// The edges of `grid` are needed only to triangulate.
  std::shared_ptr<const Domain>
  box_domain(const Grid &grid);

  /// One of deal.II's GridGenerator functions, with its manifolds.
  std::shared_ptr<const Domain>
  generated_domain(const std::string    &name,
                   const std::string    &arguments,
                   const DomainSettings &settings);

  /// deal.II checks the arguments of its generators only in its debug library. With wrong ones the
  /// other library crashes, reads beyond a list, or allocates without end. This refuses them with
  /// the cause. Arguments that do not parse are left for deal.II to refuse.
  void
  check_generator_arguments(const std::string    &name,
                            const std::string    &arguments,
                            const DomainSettings &settings);

  struct ElementMesh;

  /// The elements of a file, whatever its format.
  std::shared_ptr<const Domain>
  element_domain(ElementMesh elements, const DomainSettings &settings, Log &log);

  struct PolyMesh;

  /// Polygons or polyhedra as they are. They cannot be refined.
  std::shared_ptr<const Domain>
  polyhedral_domain(const PolyMesh       &mesh,
                    const std::string    &format,
                    const DomainSettings &settings);
} // namespace leeward
