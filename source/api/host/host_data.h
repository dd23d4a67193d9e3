#pragma once

#include "api/host/host_field.h"
#include "case/problem_data.h"

namespace leeward
{
  /// The data that a host has given in place of formulas. Each becomes an Expression, so that a
  /// host's case is checked and sampled like any other. Copies share their fields.
  class HostData
  {
  public:
    static constexpr int all_species = HostEntry::all_species;

    /// Gives a datum for the entry at `path`, in place of earlier ones for the same `subject`. The
    /// subject is the path itself, or a boundary, which has one condition of any kind. Returns
    /// whether the case must be read again, which it need not if one changing field has replaced
    /// another.
    bool
    set(const std::string &subject,
        const std::string &path,
        int                species,
        HostDatum          datum,
        const std::string &caller);

    /// For Host::entries.
    std::vector<HostEntry>
    entries(Sampling sampling) const;

    /// Drops the sampled values of the data that change, and on a new mesh those of all data.
    void
    forget(bool is_new_mesh);

    /// As HostValues, within a step.
    void
    values_in(const Topology &topology,
              const Geometry &geometry,
              int             cell,
              int             field,
              int             fixed_axis,
              const Range    &step,
              double          time,
              double         *values) const;

  private:
    struct Slot
    {
      std::string subject;
      std::string path;
      int         species;

      /// Null if the slot is free.
      std::shared_ptr<HostField> field;
    };

    std::vector<Slot> slots;
  };
} // namespace leeward
