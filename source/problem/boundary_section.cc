#include <leeward/base/text.h>
#include <leeward/input/entries.h>
#include <leeward/problem/sections.h>

namespace leeward
{
  namespace
  {
    Boundary
    find_boundary(const Parameters    &parameters,
                  const std::string   &path,
                  const std::string   &name,
                  const BoundaryNames &names)
    {
      if (const std::optional<Boundary> boundary = names.find(name))
        return *boundary;
      throw parameters.error(path, "the mesh has no boundary " + in_quotes(name) + "; it has " +
                                     names.describe());
    }

    bool
    lies_within(const Boundary &inner, const Boundary &outer)
    {
      return inner.parts != outer.parts && std::includes(outer.parts.begin(), outer.parts.end(),
                                                         inner.parts.begin(), inner.parts.end());
    }
  } // namespace

  std::vector<NamedInflow>
  read_named_inflows(const Parameters &parameters, const BoundaryNames &names)
  {
    std::vector<NamedInflow> inflows;
    for (const std::string &path : parameters.paths())
      for (const std::string &prefix : {inflow_prefix, value_prefix})
        if (path.rfind(prefix, 0) == 0 && !parameters.get(path).empty())
          inflows.push_back({path,
                             find_boundary(parameters, path, path.substr(prefix.size()), names),
                             prefix == value_prefix});
    std::stable_sort(inflows.begin(), inflows.end(),
                     [](const NamedInflow &a, const NamedInflow &b) {
                       return a.boundary.parts.size() > b.boundary.parts.size();
                     });

    for (auto inflow = inflows.begin(); inflow != inflows.end(); ++inflow)
      for (auto larger = inflows.begin(); larger != inflow; ++larger)
        if (const std::set<int> &parts = inflow->boundary.parts;
            !lies_within(inflow->boundary, larger->boundary) &&
            std::any_of(parts.begin(), parts.end(),
                        [&](const int part) { return larger->boundary.parts.count(part) > 0; }))
          throw parameters.error(inflow->path, "some of its faces belong to " + larger->path +
                                                 " too, and neither lies within the other");
    return inflows;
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
      for (const int part : find_boundary(parameters, path, name, names).parts)
        is_wall[part] = true;
    return is_wall;
  }
} // namespace leeward
