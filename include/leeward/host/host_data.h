#pragma once

#include <leeward/host/host_field.h>
#include <leeward/problem/problem.h>

namespace leeward
{
  /// The data that a host has given in place of formulas. Each becomes a variable that the entry
  /// then names, so that a host's case is checked and sampled like any other. Copies share their
  /// fields.
  class HostData
  {
  public:
    static constexpr int all_species = -1;

    /// Returns whether the entries must be read again. If not, the datum has just taken the place
    /// of another.
    bool
    set(const std::string &path, int species, HostDatum datum, const std::string &caller);

    /// Lets the entry be empty, whatever the parameters or earlier calls said.
    void
    clear(const std::string &path);

    /// Writes the entries that these data replace, and adds their variables to `host`.
    void
    apply(Parameters &parameters, Host &host) const;

    /// An entry fixes a value for all species or for none. This sets that for those with their own
    /// data, in the problem that was read from the entries.
    void
    set_boundary_kinds(Problem &problem) const;

    /// Those that change, or all.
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

    /// The formula of a datum that is set, and has one component.
    Formula::Pointer
    formula(const std::string &path, int species) const;

  private:
    struct Slot
    {
      std::string path;
      int         species;

      /// Null if the slot is free.
      std::shared_ptr<HostField> field;
    };

    std::size_t
    find(const std::string &path, int species) const;
    std::string
    text_of(std::size_t slot, Host &host) const;

    std::vector<Slot>     slots;
    std::set<std::string> cleared;
  };
} // namespace leeward
