#include <leeward/base/text.h>
#include <leeward/input/entries.h>
#include <leeward/problem/sections.h>

#include <utility>

namespace leeward
{
  namespace
  {
    Boundary
    find_boundary(const std::string &origin, const std::string &name, const BoundaryNames &names)
    {
      if (const std::optional<Boundary> boundary = names.find(name))
        return *boundary;
      throw bad_input(origin + ": the mesh has no boundary " + in_quotes(name) + "; it has " +
                      names.describe());
    }

    /// The kind that an entry such as "Boundary/Value at NAME" sets, and its NAME.
    std::optional<std::pair<BoundaryCondition::Kind, std::string>>
    named_condition(const std::string &path)
    {
      for (const auto &[prefix, kind] :
           {std::pair(inflow_prefix, BoundaryCondition::Kind::inflow),
            std::pair(value_prefix, BoundaryCondition::Kind::fixed_value)})
        if (path.rfind(prefix, 0) == 0)
          return std::pair(kind, path.substr(prefix.size()));
      return std::nullopt;
    }

    bool
    lies_within(const Boundary &inner, const Boundary &outer)
    {
      return inner.parts.size() < outer.parts.size() &&
             std::all_of(inner.parts.begin(), inner.parts.end(),
                         [&](const int part) { return outer.parts.count(part) > 0; });
    }
  } // namespace

  std::vector<NamedInflow>
  read_named_inflows(const Parameters &parameters, const BoundaryNames &names)
  {
    std::vector<NamedInflow> inflows;
    for (const std::string &path : parameters.paths())
      if (const auto condition = named_condition(path); condition && !parameters.get(path).empty())
        inflows.push_back({path, find_boundary(parameters.origin(path), condition->second, names),
                           condition->first == BoundaryCondition::Kind::fixed_value});
    std::stable_sort(inflows.begin(), inflows.end(),
                     [](const NamedInflow &a, const NamedInflow &b) {
                       return a.boundary.parts.size() > b.boundary.parts.size();
                     });

    // Those that overlap are nested so far, so the smallest at a part speaks for all there.
    std::vector<const NamedInflow *> smallest(names.n_parts());
    for (const NamedInflow &inflow : inflows)
      {
        std::set<const NamedInflow *> overlapping;
        for (const int part : inflow.boundary.parts)
          overlapping.insert(std::exchange(smallest[part], &inflow));
        for (const NamedInflow *larger : overlapping)
          if (larger != nullptr && !lies_within(inflow.boundary, larger->boundary))
            throw parameters.error(inflow.path, "some of its faces belong to " + larger->path +
                                                  " too, and neither lies within the other");
      }
    return inflows;
  }

  std::vector<BoundaryCondition>
  read_boundary_conditions(const EntryValues                                    &values,
                           const std::vector<NamedInflow>                       &named,
                           const BoundaryNames                                  &names,
                           const int                                             species,
                           const std::function<Expression(const std::string &)> &data)
  {
    using Kind              = BoundaryCondition::Kind;
    const bool is_all_fixed = !values.is_empty("Boundary/Value");
    if (is_all_fixed && values.parameters.get("Boundary/Inflow") != "0")
      throw values.parameters.error("Boundary/Value",
                                    "replaces Boundary/Inflow; give only one of them");

    // Each of these overrides the one before: the entry for the whole boundary, the named entries
    // from the largest boundary to the smallest, and a host's data.
    std::vector<BoundaryCondition> conditions(
      names.n_parts(), {is_all_fixed ? Kind::fixed_value : Kind::inflow,
                        data(is_all_fixed ? "Boundary/Value" : "Boundary/Inflow"),
                        !is_all_fixed && !values.parameters.is_given("Boundary/Inflow")});
    for (const NamedInflow &entry : named)
      for (const int part : entry.boundary.parts)
        conditions[part] = {named_condition(entry.path)->first, data(entry.path)};
    for (const HostEntry &entry : values.from_host)
      if (const auto condition = named_condition(entry.path);
          condition && (entry.species == HostEntry::all_species || entry.species == species))
        for (const int part :
             find_boundary(entry.components[0].origin, condition->second, names).parts)
          conditions[part] = {condition->first, entry.components[0]};
    return conditions;
  }

  std::vector<bool>
  read_walls(const Parameters &parameters, const BoundaryNames &names)
  {
    const std::string  path = "Boundary/Walls";
    const std::string &text = parameters.get(path);
    std::vector<bool>  is_wall(names.n_parts(), normalized(text) == "all" && !names.find(text));
    if (is_wall.empty() || is_wall[0])
      return is_wall;
    for (const std::string &name : names.find(text) ? std::vector{text} : split(text, ','))
      for (const int part : find_boundary(parameters.origin(path), name, names).parts)
        is_wall[part] = true;
    return is_wall;
  }
} // namespace leeward
