#pragma once

#include "mesh/geometry.h"

namespace leeward
{
  /// A function of a host program, as far as the solver needs to know it. It does not communicate,
  /// and may throw anything on any rank.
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

    /// Whether it is the same at all times of a step.
    virtual bool
    ignores_time() const = 0;
  };

  /// What a host gives for an entry: numbers, or else a source.
  struct HostDatum
  {
    std::vector<double>         constant;
    std::shared_ptr<HostSource> source;
    int                         n_components = 1;

    /// Whether it is read again in each step.
    bool changes = false;
  };

  /// A source with the values that it gave last, as the solver asks for one component at a time.
  class HostField
  {
  public:
    /// `origin` starts the messages.
    HostField(HostDatum datum, std::string origin);

    const HostDatum   datum;
    const std::string origin;

    /// The host may have changed the function or the mesh.
    void
    forget();

    /// See HostValues. Whatever the host's code throws becomes an Error.
    void
    values_in(const Topology &topology,
              const Geometry &geometry,
              int             cell,
              int             component,
              int             fixed_axis,
              const Instant  &instant,
              double         *values);

  private:
    const double *
    all_components(const Topology &topology,
                   const Geometry &geometry,
                   int             cell,
                   int             fixed_axis,
                   const Instant  &instant);

    bool                  has_started = false;
    std::optional<double> sampled_time;
    std::vector<double>   in_cells;
    std::vector<double>   on_face;
  };
} // namespace leeward
