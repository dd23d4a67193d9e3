#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/domain/boundary_names.h"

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
        Boundary &boundary = boundaries[label];
        if (boundary.parts.empty())
          {
            std::tie(boundary.number, boundary.name) = label;
            if (!boundary.name.empty())
              labels_of_name[normalized(boundary.name)].insert(label);
            if (boundary.number)
              label_of_number[std::to_string(*boundary.number)] = label;
          }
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

    // Wells have neither a number nor the name of a side.
    std::set<std::string> sides;
    for (int side = 0; side <= no_side; ++side)
      sides.insert(side_name(side));
    for (const auto &[label, boundary] : boundaries)
      if (!boundary.number && sides.count(boundary.name) == 0)
        all.push_back(boundary);
    return all;
  }

  std::vector<Boundary>
  BoundaryNames::open_boundaries() const
  {
    std::vector<Boundary>              open;
    std::map<std::string, std::size_t> place_of_label;
    for (const Boundary &boundary : list())
      if (const auto twin = place_of_label.find(boundary.label()); twin != place_of_label.end())
        open[twin->second].parts.insert(boundary.parts.begin(), boundary.parts.end());
      else if (!boundary.is_periodic)
        {
          place_of_label[boundary.label()] = open.size();
          open.push_back(boundary);
        }
    return open;
  }

  std::optional<Boundary>
  BoundaryNames::find(const std::string &name) const
  {
    // Several groups may bear one name. One with a number stands for them all.
    if (const auto labels = labels_of_name.find(normalized(name)); labels != labels_of_name.end())
      {
        Boundary all = boundaries.at(*labels->second.rbegin());
        for (const Label &label : labels->second)
          all.parts.insert(boundaries.at(label).parts.begin(), boundaries.at(label).parts.end());
        return all;
      }
    const auto label = label_of_number.find(trim(name));
    return label != label_of_number.end() ? std::optional(boundaries.at(label->second)) :
                                            std::nullopt;
  }

  std::string
  BoundaryNames::describe() const
  {
    constexpr std::size_t    most_names = 100;
    std::vector<std::string> labels;
    for (const Boundary &boundary : list())
      labels.push_back(boundary.label() + (boundary.number && !boundary.name.empty() ?
                                             " (" + std::to_string(*boundary.number) + ")" :
                                             ""));
    const std::size_t count = labels.size();
    labels.resize(std::min(count, most_names));
    return join(labels, ", ") +
           (count > most_names ? ", and " + std::to_string(count - most_names) + " more" : "");
  }
} // namespace leeward
