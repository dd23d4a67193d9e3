#include "api/host/host_data.h"
#include "mesh/domain/dealii_errors.h"

namespace leeward
{
  namespace
  {
    /// A slot has room for the components of a vector.
    constexpr int fields_per_slot = 3;
  } // namespace

  /// A datum with the values that it gave last, as the solver asks for one component at a time.
  struct HostField
  {
    HostDatum datum;

    /// Starts the messages.
    std::string origin;

    bool                  has_started  = false;
    std::optional<double> sampled_time = {};
    std::vector<double>   in_cells     = {};
    std::vector<double>   on_face      = {};
  };

  bool
  HostData::set(const std::string &subject,
                const std::string &path,
                const int          species,
                HostDatum          datum,
                const std::string &caller)
  {
    // A datum for all species replaces those for single ones.
    bool is_new = false;
    for (Slot &slot : slots)
      if (slot.subject == subject && species == HostEntry::all_species &&
          slot.species != HostEntry::all_species && slot.field)
        {
          slot.field.reset();
          is_new = true;
        }

    auto slot = std::find_if(slots.begin(), slots.end(), [&](const Slot &other) {
      return other.subject == subject && other.species == species;
    });
    if (slot == slots.end())
      slot = slots.insert(slot, {subject, path, species, nullptr});
    const bool is_like_before = slot->field && slot->path == path &&
                                (datum.source ? datum.changes && slot->field->datum.changes :
                                                datum.constant == slot->field->datum.constant);
    slot->path  = path;
    slot->field = std::make_shared<HostField>(HostField{std::move(datum), caller});
    return is_new || !is_like_before;
  }

  std::vector<HostEntry>
  HostData::entries(const Sampling sampling) const
  {
    std::vector<HostEntry> all;
    for (int index = 0; index < static_cast<int>(slots.size()); ++index)
      if (const auto &[subject, path, species, field] = slots[index]; field)
        {
          std::vector<Expression> components(field->datum.n_components,
                                             Expression(0., field->origin + ": " + path));
          for (int i = 0; i < field->datum.n_components; ++i)
            {
              components[i].sampling = sampling;
              components[i].formula =
                field->datum.source ?
                  Formula::field(Formula::first_host_field + index * fields_per_slot + i,
                                 field->datum.changes) :
                  Formula::constant(field->datum.constant[i]);
            }
          all.insert(species == HostEntry::all_species ? all.begin() : all.end(),
                     {path, species, components});
        }
    return all;
  }

  void
  HostData::forget(const bool is_new_mesh)
  {
    for (const Slot &slot : slots)
      if (slot.field && (is_new_mesh || slot.field->datum.changes))
        {
          slot.field->has_started = false;
          slot.field->sampled_time.reset();
        }
  }

  void
  HostData::values_in(const Topology &topology,
                      const Geometry &geometry,
                      const int       cell,
                      const int       field,
                      const int       fixed_axis,
                      const Range    &step,
                      const double    time,
                      double         *values) const
  {
    auto &[datum, origin, has_started, sampled_time, in_cells, on_face] =
      *slots[field / fields_per_slot].field;

    // The solver takes its first look at t = 0, which may be long past.
    const double  length  = step.upper - step.lower;
    const double  now     = datum.changes ? std::clamp(time, step.lower, step.upper) : step.lower;
    const double  margin  = length > 0 ? length * inner_fraction(length, step.magnitude()) : 0;
    const Instant instant = {
      now, datum.changes ? std::clamp(now, step.lower + margin, step.upper - margin) : now};

    const std::size_t n_nodes  = topology.element.n_nodes;
    const std::size_t per_cell = datum.n_components * n_nodes;
    try
      {
        if (!has_started)
          datum.source->start(topology);
        has_started = true;

        // Data on the boundary are no reason to visit every cell.
        if (fixed_axis >= 0)
          {
            on_face.resize(per_cell);
            datum.source->sample(geometry, cell, fixed_axis, instant, on_face.data());
          }
        else if (!sampled_time || (*sampled_time != now && datum.changes && datum.takes_time))
          {
            sampled_time.reset();
            in_cells.resize(topology.n_cells() * per_cell);
            for (int each = 0; each < topology.n_cells(); ++each)
              datum.source->sample(geometry, each, -1, instant, &in_cells[each * per_cell]);
            sampled_time = now;
          }
      }
    catch (const std::exception &exception)
      {
        throw bad_input(origin + ": " + cause_of(exception));
      }
    const double *components = fixed_axis >= 0 ? on_face.data() : &in_cells[cell * per_cell];
    std::copy_n(components + field % fields_per_slot * n_nodes, n_nodes, values);
  }
} // namespace leeward
