#pragma once

#include "case/problem_data.h"
#include "mesh/geometry.h"

namespace leeward
{
  /// A function of a host program, as far as the solver needs to know it. A source does not
  /// communicate, and may throw anything on any rank.
  class HostSource
  {
  public:
    virtual ~HostSource() = default;

    /// Comes before sample() whenever the host may have changed the function or the mesh.
    virtual void
    start(const Topology &topology) = 0;

    /// All components at the nodes of a cell, one component after the other. The inner time and
    /// `fixed_axis` say from where a jump is approached, as for a formula.
    virtual void
    sample(const Geometry &geometry,
           int             cell,
           int             fixed_axis,
           const Instant  &instant,
           double         *values) = 0;
  };

  /// What a host gives for an entry: numbers, or else a source.
  struct HostDatum
  {
    std::vector<double>         constant;
    std::shared_ptr<HostSource> source;
    int                         n_components = 1;

    /// Whether the source is read again in each step, and whether it may vary within a step.
    bool changes    = false;
    bool takes_time = false;
  };

  struct HostField;

  /// The data that a host has given in place of formulas. Each becomes an Expression, so that a
  /// host's case is checked and sampled like any other. Copies share their fields.
  class HostData
  {
  public:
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

    /// As HostValues, within a step. Whatever the host's code throws becomes an Error.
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
