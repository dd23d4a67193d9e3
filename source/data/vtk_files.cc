// Opens the files. VTK's readers return no error: a missing or truncated file gives no cells, or
// only some, and at most a message.

#include <leeward/base/errors.h>
#include <leeward/base/text.h>
#include <leeward/data/vtk_conversion.h>

#include <arpa/inet.h>
#include <vtkDataSet.h>
#include <vtkDataSetReader.h>
#include <vtkLogger.h>
#include <vtkNew.h>
#include <vtkOutputWindow.h>
#include <vtkSmartPointer.h>
#include <vtkXMLDataElement.h>
#include <vtkXMLDataParser.h>
#include <vtkXMLGenericDataObjectReader.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    /// While one lives, VTK prints nothing, and its first complaint is kept.
    class Complaints
    {
    public:
      Complaints()
        : earlier(vtkOutputWindow::GetInstance())
      {
        vtkLogger::SetStderrVerbosity(vtkLogger::VERBOSITY_OFF);
        window.TakeReference(new Window);
        window->InitializeObjectBase();
        vtkOutputWindow::SetInstance(window);
      }

      ~Complaints()
      {
        vtkOutputWindow::SetInstance(earlier);
      }

      Complaints(const Complaints &) = delete;
      Complaints &
      operator=(const Complaints &) = delete;

      void
      refuse_if(const bool has_failed, const std::string &origin) const
      {
        if (has_failed || !window->first.empty())
          throw bad_input(origin + ": the file is damaged or truncated" +
                          (window->first.empty() ? "" : "; VTK says " + window->first));
      }

    private:
      struct Window : vtkOutputWindow
      {
        /// The first line names VTK's source file, and the second may start with an address.
        void
        DisplayText(const char *text) override
        {
          std::string cause = text;
          cause.erase(0, cause.find('\n') + 1);
          if (const std::size_t address = cause.find("(0x"); address != std::string::npos)
            cause.erase(0, cause.find(' ', address));
          if (first.empty())
            first = in_quotes(trim(cause.substr(0, cause.find('\n'))));
        }

        /// An object's warnings are about harmless things, such as a newer version. The legacy
        /// reader reports missing values as a generic warning, which does count.
        void
        DisplayWarningText(const char * /*text*/) override
        {
        }

        std::string first;
      };

      vtkSmartPointer<vtkOutputWindow> earlier;
      vtkSmartPointer<Window>          window;
    };

    /// The "type" of an XML file, or "legacy".
    std::string
    type_of(const std::string &path, const std::string &origin)
    {
      std::error_code unknown;
      std::ifstream   stream;
      if (fs::exists(path, unknown) && !fs::is_regular_file(path, unknown))
        throw bad_input(origin + ": this is a directory or a pipe, not a VTK file");
      if (stream.open(path, std::ios::binary); !stream)
        throw bad_input(origin + ": cannot open the file: " + std::strerror(errno));

      const std::size_t size = fs::file_size(path, unknown);
      std::string       text(std::min<std::size_t>(size, 1 << 16), ' ');
      const auto        length = static_cast<std::streamsize>(text.size());
      stream.read(text.data(), length);
      if (text.rfind("# vtk DataFile", 0) == 0)
        return "legacy";
      const bool is_marked = text.rfind("\xEF\xBB\xBF", 0) == 0 || text.rfind("\xFF\xFE", 0) == 0 ||
                             text.rfind("\xFE\xFF", 0) == 0;
      const std::size_t root = text.find("<VTKFile");
      if (root == std::string::npos)
        throw bad_input(origin +
                        (size == 0 ? ": the file is empty" :
                         is_marked ? ": the file starts with a byte-order mark, which VTK cannot "
                                     "read; save it as plain ASCII" :
                                     ": this is not a VTK file") +
                        "; expected a .vtu, .pvtu, .pvd or legacy .vtk file");
      std::size_t start = root;
      for (start = text.find("type", start); start < text.size() && text[start - 1] == '_';)
        start = text.find("type", start + 1);
      start            = text.find_first_of("\"'", start) + 1;
      std::string type = text.substr(start, text.find_first_of("\"'", start) - start);

      stream.seekg(-length, std::ios::end).read(text.data(), length);
      if (text.find("</VTKFile") == std::string::npos)
        throw bad_input(origin + ": the file is truncated: it does not end with </VTKFile>");
      return type;
    }

    /// Of a legacy file, before version 5: each cell is a count, and so many points.
    long
    length_of_cell_list(std::istream &stream, long n_cells, const bool is_binary)
    {
      const auto next = [&] {
        std::int32_t number = 0;
        if (!is_binary)
          stream >> number;
        else if (stream.read(reinterpret_cast<char *>(&number), sizeof(number)))
          number = static_cast<std::int32_t>(ntohl(number));
        return number;
      };
      long length = 0;
      for (; n_cells > 0 && stream; --n_cells, ++length)
        for (int n_points = next(); n_points > 0 && stream; --n_points, ++length)
          next();
      return length;
    }

    /// VTK overruns its arrays if a legacy file miscounts its cells, which one's own code easily
    /// does.
    void
    check_cell_counts(const std::string &path, const std::string &origin)
    {
      std::ifstream stream(path, std::ios::binary);
      bool          is_binary = false;
      long          n_cells   = 0;
      for (std::string line, word; std::getline(stream, line);)
        {
          is_binary = is_binary || line.rfind("BINARY", 0) == 0;
          if (line.rfind("CELL", 0) != 0)
            continue;
          long count  = 0;
          long length = 0;
          std::istringstream(line) >> word >> count >> length;
          if (word == "CELLS")
            {
              const bool counts_offsets = stream.peek() == 'O';
              n_cells                   = counts_offsets ? std::max(0L, count - 1) : count;
              if (const long found =
                    counts_offsets ? length : length_of_cell_list(stream, count, is_binary);
                  found != length)
                throw bad_input(origin + ": the file is damaged or truncated: CELLS announces " +
                                counted(length, "number") + ", but has " + std::to_string(found));
            }
          else if (word == "CELL_TYPES" && n_cells != count)
            throw bad_input(origin +
                            ": the file is damaged: CELLS and CELL_TYPES give different counts");
        }
    }

    struct Reference
    {
      std::string file;
      std::string time;
    };

    /// The files to which a .pvd or a .pvtu file refers, in an attribute of the elements `tag`.
    std::vector<Reference>
    references_in(const std::string &path,
                  const std::string &tag,
                  const std::string &attribute,
                  const std::string &origin)
    {
      const Complaints         complaints;
      vtkNew<vtkXMLDataParser> parser;
      parser->SetFileName(path.c_str());
      complaints.refuse_if(parser->Parse() == 0 || parser->GetRootElement() == nullptr, origin);

      std::vector<Reference> references;
      vtkXMLDataElement     &root = *parser->GetRootElement();
      for (int outer = 0; outer < root.GetNumberOfNestedElements(); ++outer)
        for (int i = 0; i < root.GetNestedElement(outer)->GetNumberOfNestedElements(); ++i)
          if (vtkXMLDataElement &item = *root.GetNestedElement(outer)->GetNestedElement(i);
              item.GetName() == tag)
            {
              const char *file = item.GetAttribute(attribute.c_str());
              const char *time = item.GetAttribute("timestep");
              complaints.refuse_if(file == nullptr, origin);
              references.push_back(
                {fs::path(path).parent_path() / file, time != nullptr ? trim(time) : "0"});
            }
      if (references.empty())
        throw bad_input(origin + ": the file lists no data");
      return references;
    }

    Dataset
    read_piece(const std::string                              &path,
               const std::string                              &type,
               const std::function<bool(const std::string &)> &is_wanted,
               const std::string                              &origin)
    {
      const Complaints            complaints;
      vtkSmartPointer<vtkDataSet> source;
      if (type == "legacy")
        {
          check_cell_counts(path, origin);
          vtkNew<vtkDataSetReader> reader;
          reader->SetFileName(path.c_str());
          reader->ReadAllScalarsOn();
          reader->ReadAllVectorsOn();
          reader->ReadAllTensorsOn();
          reader->ReadAllFieldsOn();
          reader->Update();
          source = reader->GetOutput();
        }
      else if (type == "UnstructuredGrid" || type == "PolyData" || type == "ImageData" ||
               type == "StructuredGrid" || type == "RectilinearGrid")
        {
          vtkNew<vtkXMLGenericDataObjectReader> reader;
          reader->SetFileName(path.c_str());
          reader->Update();
          source = reader->GetOutputAsDataSet();
        }
      else
        throw bad_input(origin + ": a VTK file of the type " + in_quotes(type) +
                        " cannot be read here; give a .vtu file that it lists, such as "
                        "OpenFOAM's internal.vtu");
      complaints.refuse_if(source == nullptr, origin);
      return to_dataset(*source, is_wanted, origin);
    }

    /// Messages about a file that another lists name both.
    std::string
    origin_of(const std::string &file, const std::string &origin)
    {
      const bool is_named =
        origin.size() >= file.size() && origin.substr(origin.size() - file.size()) == file;
      return is_named ? origin : origin + ": " + file;
    }
  } // namespace

  std::vector<DataFrame>
  list_frames(const std::string &path, const std::string &origin)
  {
    if (type_of(path, origin) != "Collection")
      return {{0, {path}}};

    std::map<double, std::vector<std::string>> files_by_time;
    for (const auto &[file, text] : references_in(path, "DataSet", "file", origin))
      {
        char        *end  = nullptr;
        const double time = std::strtod(text.c_str(), &end);
        if (text.empty() || *end != '\0' || !std::isfinite(time))
          throw bad_input(origin + ": the time " + in_quotes(text) + " is not a number");
        // A run must not fail hours from now for a frame that is seen to be missing at once.
        type_of(file, origin_of(file, origin));
        files_by_time[time].push_back(file);
      }
    std::vector<DataFrame> frames;
    frames.reserve(files_by_time.size());
    for (const auto &[time, files] : files_by_time)
      frames.push_back({time, files});
    return frames;
  }

  Dataset
  read_frame(const DataFrame                                &frame,
             const std::function<bool(const std::string &)> &is_wanted,
             const std::string                              &origin)
  {
    Dataset whole;
    for (const std::string &file : frame.files)
      {
        const std::string place = origin_of(file, origin);
        for (const Reference &piece : type_of(file, place) == "PUnstructuredGrid" ?
                                        references_in(file, "Piece", "Source", place) :
                                        std::vector<Reference>{{file, ""}})
          {
            const std::string of_piece = origin_of(piece.file, origin);
            append_piece(read_piece(piece.file, type_of(piece.file, of_piece), is_wanted, of_piece),
                         whole);
          }
      }
    if (whole.cells.empty())
      throw bad_input(origin_of(frame.files[0], origin) +
                      ": the file holds no cells, or is truncated");
    return whole;
  }
} // namespace leeward
