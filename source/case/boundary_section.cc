#include "base/text.h"
#include "case/entries/entries.h"
#include "case/sections.h"

#include <utility>

namespace leeward
{
  namespace
  {
    using ConditionKind = BoundaryCondition::Kind;

    /// An entry such as "Boundary/Value at NAME".
    struct NamedEntry
    {
      std::string path;
      std::string prefix;
      Boundary    boundary;

      /// Of a transfer, the entry for its ambient value if there is one.
      std::string ambient = {};
    };

    /// From the largest boundary to the smallest, and on one boundary with the inflow first.
    std::vector<NamedEntry>
    list_named_entries(const Parameters &parameters, const BoundaryNames &names)
    {
      std::vector<NamedEntry>              entries;
      std::map<std::set<int>, std::string> ambients;
      for (const std::string &path : parameters.paths())
        if (const std::string prefix = prefix_of(path);
            prefix.rfind("Boundary/", 0) == 0 && !parameters.get(path).empty())
          {
            const Boundary boundary =
              find_boundary(parameters.origin(path), path.substr(prefix.size()), names);
            if (prefix == ambient_prefix)
              ambients[boundary.parts] = path;
            else
              entries.push_back({path, prefix, boundary});
          }
      for (NamedEntry &entry : entries)
        if (const auto ambient = ambients.find(entry.boundary.parts);
            entry.prefix == transfer_prefix && ambient != ambients.end())
          entry.ambient = ambients.extract(ambient).mapped();
      if (!ambients.empty())
        throw parameters.error(ambients.begin()->second,
                               "needs " + transfer_prefix +
                                 parameters.name_in(ambients.begin()->second));

      std::stable_sort(entries.begin(), entries.end(),
                       [](const NamedEntry &a, const NamedEntry &b) {
                         return std::pair(a.boundary.parts.size(), a.prefix == inflow_prefix) >
                                std::pair(b.boundary.parts.size(), b.prefix == inflow_prefix);
                       });
      return entries;
    }

    /// An entry may refine a larger one. On one boundary, only an inflow goes with a flux or a
    /// transfer, since those leave open what the flow brings.
    void
    check_overlap(const NamedEntry  &inner,
                  const NamedEntry  &outer,
                  const std::string &species,
                  const Parameters  &parameters)
    {
      const std::set<int> &parts   = inner.boundary.parts;
      const bool           is_same = parts.size() == outer.boundary.parts.size();
      if (!std::all_of(parts.begin(), parts.end(),
                       [&](const int part) { return outer.boundary.parts.count(part) > 0; }))
        throw parameters.error(inner.path, "some of its faces belong to " + outer.path +
                                             " too, and neither lies within the other");
      if (is_same && (outer.prefix != inflow_prefix || inner.prefix == inflow_prefix ||
                      inner.prefix == value_prefix))
        throw parameters.error(
          inner.path, "its faces belong to " + outer.path +
                        " too, and one boundary takes one condition" +
                        (species.empty() ?
                           "" :
                           " for the species " + species + "; write 'none' for it in one of them"));
    }

    void
    set_condition(const std::string &prefix, const Expression &datum, BoundaryCondition &condition)
    {
      if (prefix == ambient_prefix)
        condition.ambient = datum;
      else if (prefix == inflow_prefix)
        condition = {ConditionKind::inflow, datum};
      else if (prefix == value_prefix)
        condition = {ConditionKind::fixed_value, datum};
      else if (prefix == flux_prefix)
        condition = {ConditionKind::given_flux, condition.value, condition.is_default, datum};
      else if (datum.is_constant() && datum.value() < 0)
        throw datum.error("must not be negative, but is " + rounded(datum.value()));
      else
        condition = {ConditionKind::transfer, condition.value, condition.is_default, {}, datum,
                     {0., datum.origin}};
    }

    BoundaryCondition
    condition_everywhere(const EntryValues &values, const SpeciesItem &item, const int species)
    {
      const Expression inflow = item("Boundary/Inflow", species);
      if (values.is_empty("Boundary/Value") || item("Boundary/Value", species).is_none)
        return {ConditionKind::inflow, inflow,
                !values.parameters.is_given("Boundary/Inflow") && !values.flag(backward_entry)};
      if (!inflow.is_zero())
        throw values.parameters.error("Boundary/Value",
                                      "replaces Boundary/Inflow; give only one of them");
      return {ConditionKind::fixed_value, item("Boundary/Value", species)};
    }

    /// Each of these overrides the one before: the entry for the whole boundary, the named entries
    /// from the largest boundary to the smallest, and a host's data.
    std::vector<BoundaryCondition>
    conditions_of(const int                      species,
                  const EntryValues             &values,
                  const std::vector<NamedEntry> &entries,
                  const SpeciesItem             &item,
                  const BoundaryNames           &names,
                  const ProblemData             &problem)
    {
      std::vector<BoundaryCondition> conditions(names.n_parts(),
                                                condition_everywhere(values, item, species));

      // The entries so far are nested, so the smallest at a part speaks for all there.
      std::vector<const NamedEntry *> smallest(names.n_parts());
      for (const NamedEntry &entry : entries)
        if (const Expression datum = item(entry.path, species); !datum.is_none)
          {
            std::set<const NamedEntry *> overlapping;
            for (const int part : entry.boundary.parts)
              {
                overlapping.insert(std::exchange(smallest[part], &entry));
                set_condition(entry.prefix, datum, conditions[part]);
                conditions[part].is_named = true;
                if (!entry.ambient.empty())
                  set_condition(ambient_prefix, item(entry.ambient, species), conditions[part]);
              }
            for (const NamedEntry *larger : overlapping)
              if (larger != nullptr)
                check_overlap(entry, *larger,
                              problem.species.empty() ? "" : problem.species[species],
                              values.parameters);
          }

      for (const bool is_ambient : {false, true})
        for (const HostEntry &entry : values.from_host)
          if (const std::string prefix = prefix_of(entry.path);
              !prefix.empty() && (prefix == ambient_prefix) == is_ambient &&
              (entry.species == HostEntry::all_species || entry.species == species))
            for (const int part :
                 find_boundary(entry.components[0].origin, entry.path.substr(prefix.size()), names)
                   .parts)
              set_condition(prefix, entry.components[0], conditions[part]);
      return conditions;
    }
  } // namespace

  Boundary
  find_boundary(const std::string &origin, const std::string &name, const BoundaryNames &names)
  {
    if (const std::optional<Boundary> boundary = names.find(name))
      return *boundary;
    if (normalized(name) == "fluid source")
      throw bad_input(origin + ": needs Equation/Fluid source");
    throw bad_input(origin + ": the mesh has no boundary " + in_quotes(name) + "; it has " +
                    names.describe());
  }

  void
  read_boundary_conditions(const EntryValues &values, const SpeciesItem &item, ProblemData &problem)
  {
    const Parameters             &parameters = values.parameters;
    const BoundaryNames           names      = problem.boundaries();
    const std::vector<NamedEntry> entries    = list_named_entries(parameters, names);
    const int first_well = names.n_parts() - static_cast<int>(problem.equations[0].wells.size());
    for (const auto &[path, prefix, boundary, ambient] : entries)
      if (prefix != inflow_prefix && *boundary.parts.begin() >= first_well)
        throw parameters.error(
          path, "a well takes only Boundary/Inflow at NAME and Wells/Mass rate of NAME");
      else if (prefix == inflow_prefix || prefix == value_prefix)
        problem.named_inflows.push_back({path, boundary, prefix == value_prefix});
      else if (problem.is_system)
        throw parameters.error(
          path, "cannot be used with Equation/Flux matrix, whose waves take only inflow values");
      else if (values.flag("Mesh/Trim") && !boundary.number && boundary.name == side_name(no_side))
        values.log.refuse_new_run(parameters.origin(path) +
                                  ": a trimmed box knows the true area only of named patches; give "
                                  "a mesh that names this boundary");
      else if (boundary.is_periodic)
        values.log.warn(parameters.origin(path) + ": is never used, since that axis is periodic");
      else if (prefix == transfer_prefix && ambient.empty())
        values.log.warn(parameters.origin(path) + ": pulls towards 0, since " + ambient_prefix +
                        parameters.name_in(path) + " is not given");

    const std::vector<std::string> paths = parameters.paths();
    for (int k = 0; k < problem.n_components(); ++k)
      {
        ScalarEquation &equation = problem.equations[k];
        equation.boundary        = conditions_of(k, values, entries, item, names, problem);
        for (const Well &well : equation.wells)
          {
            BoundaryCondition &condition = equation.boundary[well.part];
            condition.kind               = ConditionKind::inflow;
            const std::string path =
              Parameters::find_entry(mass_rate_prefix + well.name, well.origin);
            if (well.has_totals() && std::binary_search(paths.begin(), paths.end(), path) &&
                !parameters.get(path).empty())
              condition.flux = checked_total(item(path, k));
          }
      }
    complete_inflows(values, names, problem);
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
