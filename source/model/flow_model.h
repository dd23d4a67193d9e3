#pragma once

#include "mesh/domain/domain.h"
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
    FlowModel(FlowCase flow_case, const DomainSettings &settings, Log &log);

    /// The model on the own coarse cells of `share`, which is a Domain::share_of() the domain of
    /// `whole`. It keeps nothing of the other cells, or of their frames.
    FlowModel(const FlowModel &whole, std::shared_ptr<const Domain> share);
    ~FlowModel();

    std::shared_ptr<const Domain> domain;
    std::shared_ptr<const Series> series;
    std::vector<Package>          packages;
    bool                          has_rates;

    /// For each part of the boundary. See PolyMesh::Patch.
    std::vector<bool> is_wall;
    std::vector<bool> takes_back;

    /// What a coarse cell is a part of.
    struct Part
    {
      /// The code's cell, and the coarse cell's share of it.
      int    cell;
      double share;

      /// The real volume of that cell, over the volume that it has in the mesh.
      double thickness;
    };
    Part
    part_of(std::size_t coarse) const;

    /// The real area that a face on the boundary stands for, over the area that it has with its
    /// cell's thickness. It is 1 unless the mesh is trimmed.
    double
    stretch_of(std::size_t coarse, int face) const;

    /// The y of a coarse cell's corner.
    double
    radius_at(std::size_t coarse, int corner) const;

    /// Volumes in unit time: out of each face of a coarse cell, and into each cell of a package. A
    /// result lasts until two other frames have been asked for.
    const double *
    outflows(int frame, std::size_t coarse) const;
    const std::vector<double> &
    package_rates(int frame, std::size_t package) const;

    /// Makes the components of an array the next fields, and returns how many it has.
    int
    add_array(const std::string &name);

    /// After the last add_array(): adds each package's own version of the auxiliary variables.
    void
    add_arrays_of_packages();

    /// The field that stands for this one in a package's inflow. There is none for an auxiliary
    /// variable that the package lacks.
    std::optional<int>
    field_in_package(int index, std::size_t package) const;

    double
    field(int index, std::size_t coarse, double time) const;

    /// "the rates through its faces and 'nut', in 12 frames from t = 0 to 1.1", for people.
    std::string
    describe(bool with_rates) const;

  private:
    struct Contents;
    std::unique_ptr<Contents> contents;
  };
} // namespace leeward
