#pragma once

#include "mesh/domain/domain.h"
#include "mesh/polyhedra/cell_water.h"
#include "model/package.h"
#include "model/series.h"

namespace leeward
{

  struct FlowCase;

  /// A finite-volume code's case on Leeward's coarse cells. It reads its frames without
  /// communicating, so its functions may throw on some ranks only.
  class FlowModel
  {
  public:
    /// With `splits`, cells that are no quadrilaterals or hexahedra are split into such. Otherwise
    /// they make the domain polyhedral.
    FlowModel(FlowCase flow_case, const DomainSettings &settings, bool splits, Log &log);

    /// The model on the own coarse cells of `share`, which is a Domain::share_of() the domain of
    /// `whole`. It keeps nothing of the other cells, or of their frames.
    FlowModel(const FlowModel &whole, std::shared_ptr<const Domain> share);
    ~FlowModel();

    std::shared_ptr<const Domain> domain;
    std::shared_ptr<const Series> series;
    std::vector<Package>          packages;
    bool                          has_rates;
    bool                          has_mass_rates;

    /// Whether the cells are those of an aquifer, and whether each has its own bottom and top in
    /// 3D.
    bool has_water;
    bool is_layered;

    /// As in FlowCase.
    double water_stands_until;

    /// For each part of the boundary. See PolyMesh::Patch.
    std::vector<bool> is_wall;
    std::vector<bool> takes_back;

    /// What a coarse cell is a part of.
    struct Part
    {
      /// The code's cell, and the coarse cell's share of it.
      int    cell;
      double share;

      /// The real volume of that cell, and that over the volume which its pieces have in the mesh.
      /// A polyhedron has no pieces, and the second is 0.
      double volume;
      double thickness;
    };
    Part
    part_of(std::size_t coarse) const;

    /// The real area that a face on the boundary stands for, over the area that it has with its
    /// cell's thickness. It is 1 unless the mesh is trimmed.
    double
    stretch_of(std::size_t coarse, int face) const;

    /// The water of the code's cell at the start of a frame, and within a frame. See
    /// FlowCase::water.
    const CellWater &
    water_before(int frame, std::size_t coarse) const;
    CellWater
    water_at(const Series::Progress &progress, std::size_t coarse) const;

    /// The heights of the bottom and the top that the mesh gives the code's cell, if the model
    /// is_layered.
    const Range &
    heights_of(std::size_t coarse) const;

    /// The y of a coarse cell's corner.
    double
    radius_at(std::size_t coarse, int corner) const;

    /// Volumes in unit time: out of each face or facet of a coarse cell, and into each cell of a
    /// package. A result lasts until two other frames have been asked for.
    const double *
    outflows(int frame, std::size_t coarse) const;
    const std::vector<double> &
    package_rates(int frame, std::size_t package) const;

    /// Makes the components of an array the next fields, and returns how many it has.
    int
    add_array(const std::string &name);

    int
    n_fields() const;

    /// After the last add_array(): adds each package's own version of the auxiliary variables.
    void
    add_arrays_of_packages();

    /// The field that stands for this one in a package's inflow. There is none for an auxiliary
    /// variable that the package lacks.
    std::optional<int>
    field_in_package(int index, std::size_t package) const;

    double
    field(int index, std::size_t coarse, double time) const;

    /// The field's own value on a face of the boundary, if it has one. Any index will do.
    std::optional<double>
    field_on_face(int index, std::size_t coarse, int face, double time) const;

    /// The parts of the boundary on which a wall function has set a field. Any index will do.
    std::set<int>
    parts_with_wall_function(int index) const;

    /// "the rates through its faces and 'nut', in 12 frames from t = 0 to 1.1", for people.
    std::string
    describe(bool with_rates) const;

  private:
    struct Contents;
    std::unique_ptr<Contents> contents;
  };
} // namespace leeward
