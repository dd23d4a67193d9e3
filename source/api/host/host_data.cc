#include "api/host/host_data.h"

namespace leeward
{
  namespace
  {
    /// A slot has room for the components of a vector.
    constexpr int fields_per_slot = 3;
  } // namespace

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
      if (slot.subject == subject && species == all_species && slot.species != all_species &&
          slot.field)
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
    slot->field = std::make_shared<HostField>(std::move(datum), caller);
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
          all.insert(species == all_species ? all.begin() : all.end(), {path, species, components});
        }
    return all;
  }

  void
  HostData::forget(const bool is_new_mesh)
  {
    for (const Slot &slot : slots)
      if (slot.field && (is_new_mesh || slot.field->datum.changes))
        slot.field->forget();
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
    // The solver takes its first look at t = 0, which may be long past.
    HostField   &given  = *slots[field / fields_per_slot].field;
    const double length = step.upper - step.lower;
    const double now = given.datum.changes ? std::clamp(time, step.lower, step.upper) : step.lower;
    const double margin = length > 0 ? length * inner_fraction(length, step.magnitude()) : 0;
    const double inner =
      given.datum.changes ? std::clamp(now, step.lower + margin, step.upper - margin) : now;
    given.values_in(topology, geometry, cell, field % fields_per_slot, fixed_axis, {now, inner},
                    values);
  }
} // namespace leeward
