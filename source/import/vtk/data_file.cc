#include "base/text.h"
#include "import/vtk/data_file.h"

#include <utility>

namespace leeward
{
  namespace
  {
    bool
    is_called(const Dataset::Array &array, const std::string &name)
    {
      return name == array.name || name == array.name + (array.is_on_cells ? on_cells : on_points);
    }

    std::string
    list_of(const std::vector<Dataset::Array> &arrays)
    {
      std::vector<std::string> groups;
      for (const bool is_on_cells : {false, true})
        {
          std::vector<std::string> names;
          for (const Dataset::Array &array : arrays)
            if (array.is_on_cells == is_on_cells)
              names.push_back(in_quotes(array.name));
          if (!names.empty())
            groups.push_back(join(names, ", ") + (is_on_cells ? on_cells : on_points));
        }
      return groups.empty() ? "no arrays" : join(groups, ", and ");
    }
  } // namespace

  DataFile::DataFile(Series                   given_series,
                     std::vector<std::string> arrays,
                     const int                dim,
                     std::string              given_origin,
                     Log                     &log)
    : series(std::move(given_series))
    , origin(std::move(given_origin))
    , wanted(std::move(arrays))
    , dim(dim)
    , first_index(series.frames_at(0)[0].frame)
  {
    Dataset data = read(first_index, log);
    for (const Dataset::Array &array : data.arrays)
      if (!array.is_on_cells && std::count(wanted.begin(), wanted.end(), array.name) > 0 &&
          std::any_of(data.arrays.begin(), data.arrays.end(), [&](const Dataset::Array &twin) {
            return is_called(twin, array.name + on_cells) &&
                   twin.n_components == array.n_components;
          }))
        names_on_both.push_back(array.name);
    first = std::make_shared<Dataset>(with_chosen_arrays(std::move(data), first_index));
    for (const Dataset::Array &array : first->arrays)
      headers.push_back({array.name, array.is_on_cells, array.n_components, {}});
  }

  std::string
  DataFile::origin_of_frame(const int index) const
  {
    return origin + (series.frames.size() > 1 ?
                       ": the frame of t = " + rounded(series.frames[index].time) :
                       "");
  }

  Dataset
  DataFile::read(const int index, Log &log) const
  {
    Dataset data = read_frame(series.frames[index], wanted, /* with_patches */ false, origin);
    fit_to_dimension(data, dim, origin, log);
    return data;
  }

  Dataset
  DataFile::with_chosen_arrays(Dataset data, const int index) const
  {
    const std::string place = origin_of_frame(index);
    if (wanted.empty())
      throw bad_input(place + ": Data/Fields must say which arrays to use; the file has " +
                      list_of(data.arrays));

    std::vector<Dataset::Array> chosen;
    for (const std::string &name : wanted)
      {
        const auto array =
          std::find_if(data.arrays.begin(), data.arrays.end(),
                       [&](const Dataset::Array &candidate) { return is_called(candidate, name); });
        if (array == data.arrays.end())
          throw bad_input(place + ": there is no array " + in_quotes(name) +
                          " for Data/Fields; the file has " + list_of(data.arrays));
        if (!headers.empty() &&
            array->n_components != n_components(static_cast<int>(chosen.size())))
          throw bad_input(place + ": the array " + in_quotes(name) +
                          " has another number of components than in the first frame");
        chosen.push_back(*array);
      }
    data.arrays = std::move(chosen);
    return data;
  }

  std::shared_ptr<const Dataset>
  DataFile::frame(const int index) const
  {
    if (index == first_index && first)
      return keeps_first ? first : std::exchange(first, nullptr);
    Log said_of_the_first;
    return std::make_shared<Dataset>(with_chosen_arrays(read(index, said_of_the_first), index));
  }

  DataFile
  DataFile::without_memory() const
  {
    DataFile file    = *this;
    file.keeps_first = false;
    return file;
  }

  DataFile
  DataFile::with_arrays_on_cells() const
  {
    std::vector<std::string> names = wanted;
    for (std::string &name : names)
      if (std::count(names_on_both.begin(), names_on_both.end(), name) > 0)
        name += on_cells;
    Log said_already;
    return {series, names, dim, origin, said_already};
  }

  std::string
  DataFile::describe() const
  {
    return list_of(headers) + series.describe();
  }
} // namespace leeward
