#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/domain/boundary_names.h>

namespace leeward
{
  std::string
  side_name(const int side)
  {
    return side == no_side ? "other" :
                             std::string(1, "xyz"[side / 2]) + (side % 2 == 0 ? " min" : " max");
  }

  int
  side_of(const Extent &face, const Extent &box, const int dim)
  {
    for (int axis = 0; axis < dim; ++axis)
      {
        const double margin = threshold::same_position * box.length(axis);
        if (face.along[axis].upper <= box.along[axis].lower + margin)
          return 2 * axis;
        if (face.along[axis].lower >= box.along[axis].upper - margin)
          return 2 * axis + 1;
      }
    return no_side;
  }

  int
  BoundaryNames::add_face(const std::vector<Label> &labels, const bool is_periodic)
  {
    const int part = part_of_labels.try_emplace(labels, n_parts()).first->second;
    for (const Label &label : labels)
      {
        Boundary &boundary                       = boundaries[label];
        std::tie(boundary.number, boundary.name) = label;
        boundary.parts.insert(part);
        boundary.is_periodic = boundary.is_periodic && is_periodic;
      }
    return part;
  }

  std::vector<Boundary>
  BoundaryNames::list() const
  {
    std::vector<Boundary> all;
    for (const auto &[label, boundary] : boundaries)
      if (boundary.number)
        all.push_back(boundary);
    for (int side = 0; side <= no_side; ++side)
      if (const auto found = boundaries.find({std::nullopt, side_name(side)});
          found != boundaries.end())
        all.push_back(found->second);
    return all;
  }

  std::optional<Boundary>
  BoundaryNames::find(const std::string &name) const
  {
    // Several groups may bear one name.
    std::optional<Boundary> named;
    std::optional<Boundary> numbered;
    for (const Boundary &boundary : list())
      if (!boundary.name.empty() && normalized(boundary.name) == normalized(name))
        {
          named = named.value_or(boundary);
          named->parts.insert(boundary.parts.begin(), boundary.parts.end());
        }
      else if (boundary.number && std::to_string(*boundary.number) == trim(name))
        numbered = boundary;
    return named ? named : numbered;
  }

  std::string
  BoundaryNames::describe() const
  {
    std::vector<std::string> labels;
    for (const Boundary &boundary : list())
      labels.push_back(boundary.label() + (boundary.number && !boundary.name.empty() ?
                                             " (" + std::to_string(*boundary.number) + ")" :
                                             ""));
    return join(labels, ", ");
  }
} // namespace leeward
