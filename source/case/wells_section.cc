#include "base/text.h"
#include "case/entries/entries.h"
#include "case/sections.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    const std::string evaporating_entry = "Wells/Evaporating";

    std::vector<Point>
    read_ends(const EntryValues &values, const std::string &path)
    {
      std::vector<Point> ends;
      for (const std::string &text : split(values.parameters.get(path), ';'))
        ends.push_back(values.point(path, text));
      if (ends.size() > 2)
        throw values.parameters.error(path,
                                      "expected a point, or the two ends of a screen, but found " +
                                        counted(ends.size(), "point"));
      if (ends.front() == ends.back())
        ends.resize(1);
      return ends;
    }

    /// From its position or its zone.
    Well
    read_well(const EntryValues           &values,
              const std::string           &position_entry,
              const std::set<std::string> &given)
    {
      const Parameters &parameters = values.parameters;
      Well well = {parameters.name_in(position_entry), parameters.origin(position_entry), {}, {}};
      const std::string prefix = prefix_of(position_entry);
      const std::string name   = position_entry.substr(prefix.size());
      if (prefix == position_prefix)
        well.ends = read_ends(values, position_entry);
      else
        well.zone = values.expression(position_entry, parameters.get(position_entry));
      if (well.zone && given.count(position_prefix + name) > 0)
        throw well.zone->error("replaces " + position_prefix + well.name +
                               "; give only one of them");
      if (well.zone && well.zone->depends_on_time())
        throw well.zone->error("must not depend on t; the well's rates may");

      if (given.count(rate_prefix + name) > 0)
        well.rate =
          checked_total(values.expression(rate_prefix + name, parameters.get(rate_prefix + name)));
      else if (given.count(mass_rate_prefix + name) == 0)
        values.log.warn(well.origin +
                        ": the well does nothing, since it has neither a rate nor a mass rate");
      return well;
    }

    void
    mark_evaporating(const Parameters &parameters, const FlowModel *model, std::vector<Well> &wells)
    {
      for (const std::string &given : split(parameters.get(evaporating_entry), ','))
        {
          const std::string name     = normalized(given);
          const bool        is_class = name == "evapotranspiration";
          bool              is_found = is_class;
          for (Well &well : wells)
            if (well.water != WaterKind::stored &&
                (name == normalized(well.name) || name == normalized(well.group) ||
                 (is_class && well.package &&
                  model->packages[*well.package].fate == Package::Fate::evapotranspired)))
              std::tie(well.water, is_found) = std::pair(WaterKind::evaporated, true);
          if (!is_found)
            throw parameters.error(evaporating_entry,
                                   "there is no well or package " + in_quotes(given));
        }
    }
  } // namespace

  Expression
  checked_total(const Expression &total)
  {
    if ((total.formula->variables & ~Formula::time_bit) != 0)
      throw total.error("is a total, and so may depend only on t");
    return total;
  }

  std::vector<Well>
  read_wells(const EntryValues &values, const BoundaryNames &boundaries, const FlowModel *model)
  {
    std::set<std::string> given;
    for (const std::string &path : values.parameters.paths())
      if (path.rfind("Wells/", 0) == 0 && path != evaporating_entry &&
          !values.parameters.get(path).empty())
        given.insert(path);

    std::vector<Well> wells;
    for (int i = 0; model != nullptr && i < static_cast<int>(model->packages.size()); ++i)
      {
        // The rate only says that there is one.
        const std::string origin = values.parameters.origin("Mesh/File");
        wells.push_back({model->packages[i].name,
                         origin,
                         {},
                         {model->packages[i].mass_rate ? 0. : 1., origin},
                         0,
                         i,
                         model->packages[i].kind,
                         model->packages[i].group});
      }
    for (const std::string &path : given)
      if (const std::string prefix = prefix_of(path);
          prefix == position_prefix || prefix == zone_prefix)
        wells.push_back(read_well(values, path, given));
      else if (const std::string name = path.substr(prefix.size());
               given.count(position_prefix + name) + given.count(zone_prefix + name) == 0)
        throw values.parameters.error(path,
                                      join({"needs " + position_prefix, " or " + zone_prefix, ""},
                                           values.parameters.name_in(path)));
    if (const Expression rate = values.expressions("Equation/Fluid source", 1, "equation")[0];
        !rate.is_zero())
      wells.push_back({"fluid source", rate.origin, {}, values.integrated(rate, Spreading::even)});
    mark_evaporating(values.parameters, model, wells);
    if (!values.is_empty(held_where_entry))
      wells.emplace_back(Well{"held", values.parameters.origin(held_where_entry), {}, {}})
        .books_held_cells = true;

    BoundaryNames names = boundaries;
    for (Well &well : wells)
      {
        bool is_taken = names.find(well.name).has_value();
        for (int side = 0; side <= no_side; ++side)
          is_taken = is_taken || normalized(well.name) == side_name(side);
        if (is_taken)
          throw bad_input(well.origin + ": the name " + in_quotes(well.name) +
                          " is that of a boundary too; give the well another");
        well.part = well.add_to(names);
      }
    return wells;
  }
} // namespace leeward
