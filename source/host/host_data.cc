#include <leeward/base/text.h>
#include <leeward/host/host_data.h>

namespace leeward
{
  namespace
  {
    constexpr int fields_per_slot = 3;

    Formula::Pointer
    variable_of(const std::size_t slot, const int component, const HostDatum &datum)
    {
      return Formula::field(Formula::first_host_field + static_cast<int>(slot) * fields_per_slot +
                              component,
                            datum.changes);
    }

    /// One item for each species. A boundary that has no entry of its own takes the common one.
    std::vector<std::string>
    items_of(const Parameters &parameters, const std::string &path, const std::size_t n_species)
    {
      const std::vector<std::string> paths = parameters.paths();
      std::string                    text =
        std::count(paths.begin(), paths.end(), path) > 0 ? parameters.get(path) : "";
      for (const char *common : {"Boundary/Value", "Boundary/Inflow"})
        if (text.empty())
          text = parameters.get(common);
      std::vector<std::string> items = split(text, ';');
      items.resize(n_species, std::string(items.back()));
      return items;
    }
  } // namespace

  std::size_t
  HostData::find(const std::string &path, const int species) const
  {
    return std::find_if(
             slots.begin(), slots.end(),
             [&](const Slot &slot) { return slot.path == path && slot.species == species; }) -
           slots.begin();
  }

  bool
  HostData::set(const std::string &path,
                const int          species,
                HostDatum          datum,
                const std::string &caller)
  {
    bool is_new = cleared.erase(path) > 0;
    for (Slot &slot : slots)
      if (slot.path == path && species == all_species && slot.species != all_species && slot.field)
        {
          slot.field.reset();
          is_new = true;
        }
    const std::size_t index = find(path, species);
    if (index == slots.size())
      slots.push_back({path, species, nullptr});

    std::shared_ptr<HostField> &field = slots[index].field;
    const bool is_like_before         = field && datum.fixes_value == field->datum.fixes_value &&
                                (datum.source ? datum.changes && field->datum.changes :
                                                datum.constant == field->datum.constant);
    field = std::make_shared<HostField>(std::move(datum), caller);
    return is_new || !is_like_before;
  }

  void
  HostData::clear(const std::string &path)
  {
    cleared.insert(path);
    for (Slot &slot : slots)
      if (slot.path == path)
        slot.field.reset();
  }

  std::string
  HostData::text_of(const std::size_t slot, Host &host) const
  {
    const HostDatum         &datum = slots[slot].field->datum;
    std::vector<std::string> components;
    for (int i = 0; i < datum.n_components; ++i)
      if (datum.source)
        host.variables[components.emplace_back("host_field_" + std::to_string(slot) + "_" +
                                               std::to_string(i))] = variable_of(slot, i, datum);
      else
        components.push_back(exactly(datum.constant[i]));
    return join(components, "; ");
  }

  void
  HostData::apply(Parameters &parameters, Host &host) const
  {
    for (const std::string &path : cleared)
      parameters.set(path, "");

    const std::size_t n_species =
      std::max<std::size_t>(1, split(parameters.get("Equation/Species"), ',').size());
    for (const bool is_for_all : {true, false})
      for (std::size_t index = 0; index < slots.size(); ++index)
        if (const auto &[path, species, field] = slots[index];
            field && (species == all_species) == is_for_all)
          {
            std::vector<std::string> items =
              is_for_all ? std::vector<std::string>(1) : items_of(parameters, path, n_species);
            items[std::max(species, 0)] = text_of(index, host);
            parameters.set(path, join(items, "; "), field->origin);
          }
  }

  void
  HostData::set_boundary_kinds(Problem &problem) const
  {
    for (const auto &[path, species, field] : slots)
      for (const NamedInflow &entry : problem.named_inflows)
        if (field && species != all_species && entry.path == path)
          for (const int part : entry.boundary.parts)
            problem.equations[species].boundary[part].kind =
              field->datum.fixes_value ? BoundaryCondition::Kind::fixed_value :
                                         BoundaryCondition::Kind::inflow;
  }

  Formula::Pointer
  HostData::formula(const std::string &path, const int species) const
  {
    const std::size_t slot  = find(path, species);
    const HostDatum  &datum = slots.at(slot).field->datum;
    return datum.source ? variable_of(slot, 0, datum) : Formula::constant(datum.constant[0]);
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
