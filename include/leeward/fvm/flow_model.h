#pragma once

#include <leeward/data/series.h>
#include <leeward/domain/domain.h>
#include <leeward/fvm/package.h>

namespace leeward
{
  struct FlowCase;

  /// A finite-volume code's case on Leeward's coarse cells. It is the same on all ranks, and reads
  /// its frames without communicating, so its functions may throw on some ranks only.
  class FlowModel
  {
  public:
    FlowModel(FlowCase flow_case, const DomainSettings &settings, Log &log);
    ~FlowModel();

    std::shared_ptr<const Domain> domain;
    std::shared_ptr<const Series> series;
    std::vector<Package>          packages;
    bool                          has_rates;

    /// For each part of the boundary.
    std::vector<bool> is_wall;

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

    /// The y of a coarse cell's corner.
    double
    radius_at(std::size_t coarse, int corner) const;

    /// Volumes in unit time.
    struct Rates
    {
      /// Out of each face of each coarse cell.
      std::vector<double> outflows;

      /// For each package, into each of its cells.
      std::vector<std::vector<double>> of_packages;
    };

    /// The result lasts until two other frames have been asked for.
    const Rates &
    rates(int frame) const;

    /// Makes the components of an array the next fields, and returns how many it has.
    int
    add_array(const std::string &name);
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
