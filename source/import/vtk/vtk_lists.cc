// The files that list other files: series in time, and the pieces or blocks of one time.

#include "import/vtk/vtk_complaints.h"
#include "import/vtk/vtk_pieces.h"

#include <nlohmann/json.hpp>
#include <vtkNew.h>
#include <vtkXMLDataElement.h>
#include <vtkXMLDataParser.h>

#include <filesystem>
#include <fstream>
#include <set>

namespace leeward
{
  namespace
  {
    /// Relative to their size: two files whose bounding boxes differ by less hold the same domain,
    /// and are not two pieces of it.
    constexpr double same_bounding_box = 0.01;

    /// `origin` with the name of `file`, so that a message about a file that another lists names
    /// both.
    std::string
    origin_of(const std::string &file, const std::string &origin)
    {
      const bool is_named =
        origin.size() >= file.size() && origin.substr(origin.size() - file.size()) == file;
      return is_named ? origin : origin + ": " + file;
    }

    /// A list that was written on Windows has backslashes, and may have a drive.
    std::string
    listed_path(const std::string &list, std::string name)
    {
      const std::filesystem::path directory = std::filesystem::path(list).parent_path();
      if (std::error_code unknown; !std::filesystem::exists(directory / name, unknown))
        {
          std::replace(name.begin(), name.end(), '\\', '/');
          if (name.find(":/") == 1)
            name = std::filesystem::path(name).filename();
        }
      return directory / name;
    }

    std::string
    attribute(vtkXMLDataElement &element, const char *name)
    {
      const char *value = element.GetAttribute(name);
      return value != nullptr ? trim(value) : "";
    }

    /// Calls visit() for each element of an XML file, in the order of the file.
    void
    for_each_element(const std::string                              &path,
                     const std::string                              &origin,
                     const std::function<void(vtkXMLDataElement &)> &visit)
    {
      vtkNew<vtkXMLDataParser> parser;
      {
        const Complaints complaints;
        parser->SetFileName(path.c_str());
        complaints.refuse_if(parser->Parse() == 0 || parser->GetRootElement() == nullptr, origin);
      }
      for (std::vector<vtkXMLDataElement *> pending = {parser->GetRootElement()}; !pending.empty();)
        {
          vtkXMLDataElement &element = *pending.back();
          pending.pop_back();
          visit(element);
          for (int i = element.GetNumberOfNestedElements(); i > 0; --i)
            pending.push_back(element.GetNestedElement(i - 1));
        }
    }

    const std::set<std::string> lists_of_pieces = {"PUnstructuredGrid",
                                                   "PPolyData",
                                                   "PImageData",
                                                   "PStructuredGrid",
                                                   "PRectilinearGrid",
                                                   "vtkMultiBlockDataSet",
                                                   "vtkMultiPieceDataSet",
                                                   "vtkPartitionedDataSet",
                                                   "vtkPartitionedDataSetCollection"};

    /// A file that holds cells.
    struct PieceFile
    {
      std::string path;

      /// In a .vtm file: its own name, and that of the block around it.
      std::string name  = {};
      std::string block = {};
    };

    /// Adds the files that a .pvtu, a .vtm or the like lists, at any depth. Any other file is one
    /// piece. `lists` holds the lists that have been opened. Each counts once, so that a cycle
    /// ends.
    void
    add_pieces(const PieceFile                 &file,
               const std::string               &origin,
               std::set<std::filesystem::path> &lists,
               std::vector<PieceFile>          &pieces)
    {
      const std::string place = origin_of(file.path, origin);
      if (lists_of_pieces.count(type_of(file.path, place).name) == 0)
        return pieces.push_back(file);
      if (std::error_code unknown;
          !lists.insert(std::filesystem::canonical(file.path, unknown)).second)
        throw bad_input(place + ": the file is listed twice, or lists itself");

      const std::size_t n_before = pieces.size();
      for_each_element(file.path, place, [&](vtkXMLDataElement &element) {
        const std::string name = attribute(element, "file") + attribute(element, "Source");
        if (name.empty() || element.GetParent() == nullptr)
          return;
        // The pieces of a block have no names of their own.
        std::vector<std::string> names = {attribute(element, "name"),
                                          attribute(*element.GetParent(), "name"), file.name,
                                          file.block};
        names.erase(std::remove(names.begin(), names.end(), ""), names.end());
        names.resize(2);
        add_pieces({listed_path(file.path, name), names[0], names[1]}, origin, lists, pieces);
      });
      if (pieces.size() == n_before)
        throw bad_input(place + ": the file lists no data");
    }

    std::vector<PieceFile>
    list_pieces(const std::string &path, const std::string &origin)
    {
      std::set<std::filesystem::path> lists;
      std::vector<PieceFile>          pieces;
      add_pieces({path}, origin, lists, pieces);
      return pieces;
    }

    Dataset::Patch
    as_patch(const Dataset &surface, const std::string &name)
    {
      Dataset::Patch patch = {name, {}};
      for (const Dataset::Cell &cell : surface.cells)
        {
          std::vector<Point> &corners = patch.faces.emplace_back();
          for (std::size_t i = 0; i < table_of(surface.kinds[cell.kind].shape).corners.size(); ++i)
            corners.push_back(surface.points[surface.points_of(cell)[i]]);
        }
      return patch;
    }

    /// An entry of a series. Its time is empty if it has none.
    struct ListedFrame
    {
      std::string file;
      std::string time;
      std::string part;
    };

    std::vector<ListedFrame>
    entries_of_collection(const std::string &path, const std::string &origin)
    {
      std::vector<ListedFrame> entries;
      for_each_element(path, origin, [&](vtkXMLDataElement &element) {
        if (element.GetName() != std::string("DataSet"))
          return;
        if (attribute(element, "file").empty())
          throw bad_input(origin + ": the file is damaged: a DataSet names no file");
        entries.push_back({listed_path(path, attribute(element, "file")),
                           attribute(element, "timestep"),
                           attribute(element, "group") + '/' + attribute(element, "part")});
      });
      return entries;
    }

    std::vector<ListedFrame>
    entries_of_json_series(const std::string &path, const std::string &origin)
    {
      std::vector<ListedFrame> entries;
      try
        {
          const nlohmann::json series =
            nlohmann::json::parse(std::ifstream(path), nullptr, true, true);
          for (const nlohmann::json &file : series.at("files"))
            {
              const nlohmann::json time = file.value("time", nlohmann::json(""));
              entries.push_back({listed_path(path, file.at("name")),
                                 time.is_string() ? time.get<std::string>() : time.dump(), ""});
            }
        }
      catch (const nlohmann::json::exception &error)
        {
          const std::string cause = error.what();
          throw bad_input(
            origin +
            R"(: the file is damaged, or is not of the form {"files": [{"name": ..., "time": ...}]}:)" +
            cause.substr(cause.find(']') + 1));
        }
      return entries;
    }

    bool
    hold_the_same_domain(const std::string &file,
                         const std::string &other,
                         const std::string &origin)
    {
      const Dataset a        = read_frame({0, {file}}, {}, /* with_patches */ false, origin);
      const Dataset b        = read_frame({0, {other}}, {}, /* with_patches */ false, origin);
      double        size     = 0;
      double        distance = 0;
      for (int axis = 0; axis < 3; ++axis)
        {
          size = std::max(size, a.extent.length(axis));
          distance =
            std::max({distance, std::abs(a.extent.along[axis].lower - b.extent.along[axis].lower),
                      std::abs(a.extent.along[axis].upper - b.extent.along[axis].upper)});
        }
      return a.dim == b.dim && distance <= same_bounding_box * size;
    }

    using FilesOfParts = std::map<std::pair<double, std::string>, std::vector<std::string>>;

    /// Several files with one time and part come from a restart, or from a writer that does not
    /// number its pieces. In the second case every time has them, and they lie side by side.
    std::size_t
    files_in_a_part(const FilesOfParts &parts, const std::string &origin)
    {
      const std::vector<std::string> &fewest =
        std::min_element(parts.begin(), parts.end(), [](const auto &a, const auto &b) {
          return a.second.size() < b.second.size();
        })->second;
      return fewest.size() > 1 && hold_the_same_domain(fewest.front(), fewest.back(), origin) ?
               1 :
               fewest.size();
    }
  } // namespace

  Dataset
  read_frame(const DataFrame                &frame,
             const std::vector<std::string> &arrays,
             const bool                      with_patches,
             const std::string              &origin)
  {
    Dataset whole;

    // By their dimension, since only the last piece settles that of the cells.
    std::array<std::vector<Dataset::Patch>, 3> patches;
    for (const std::string &file : frame.files)
      for (const PieceFile &listed : list_pieces(file, origin))
        if (with_patches || listed.block != "boundary" || whole.dim < 3)
          {
            Dataset piece = read_piece(listed.path, arrays, origin_of(listed.path, origin));
            if (with_patches && !listed.name.empty() && piece.dim < 3)
              patches[piece.dim].push_back(as_patch(piece, listed.name));
            append_piece(std::move(piece), whole);
          }
    if (whole.cells.empty())
      throw bad_input(origin_of(frame.files[0], origin) +
                      ": the file holds no cells, or is truncated");
    whole.patches = std::move(patches[whole.dim - 1]);
    return whole;
  }

  std::vector<DataFrame>
  list_frames(const std::string &path, const std::string &origin, Log &log)
  {
    const std::string type = type_of(path, origin).name;
    if (type != "Collection" && type != "series")
      return {{0, {path}}};
    const std::vector<ListedFrame> entries =
      type == "series" ? entries_of_json_series(path, origin) : entries_of_collection(path, origin);
    if (entries.empty())
      throw bad_input(origin + ": the file lists no data");

    FilesOfParts parts;
    bool         lacks_times = false;
    for (const auto &[file, written_time, part] : entries)
      {
        const double time = written_time.empty() ? 0 : to_number(written_time);
        if (!std::isfinite(time))
          throw bad_input(origin + ": the time " + in_quotes(written_time) + " is not a number");
        lacks_times = lacks_times || written_time.empty();
        parts[{time, part}].push_back(file);
      }

    const std::size_t      n_files = files_in_a_part(parts, origin);
    std::vector<DataFrame> frames;
    std::set<double>       repeated_times;
    for (const auto &[key, files] : parts)
      {
        if (frames.empty() || frames.back().time != key.first)
          frames.push_back({key.first, {}});
        if (files.size() > n_files)
          repeated_times.insert(key.first);
        for (std::size_t i = files.size() - n_files; i < files.size(); ++i)
          {
            // A run must not fail hours from now for a frame that is seen to be missing at once.
            type_of(files[i], origin_of(files[i], origin));
            frames.back().files.push_back(files[i]);
          }
      }

    if (lacks_times && (frames.size() > 1 || !repeated_times.empty()))
      throw bad_input(origin + ": the file lists frames without their times; give each a " +
                      (type == "series" ? "\"time\"" : "timestep=\"...\"") +
                      ", or name the file of one frame");
    if (!repeated_times.empty())
      log.warn(origin + ": the series lists t = " + rounded(*repeated_times.begin(), 9) +
               (repeated_times.size() > 1 ?
                  " and " + counted(repeated_times.size() - 1, "later time") :
                  "") +
               " more than once, as after a restart; the last entry counts");
    return frames;
  }
} // namespace leeward
