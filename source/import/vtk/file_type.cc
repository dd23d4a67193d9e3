#include "base/text.h"
#include "import/vtk/vtk_pieces.h"

#include <leeward/base/errors.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <set>

namespace leeward
{
  namespace
  {
    /// The root element of an XML file starts within so many bytes, and ends within as many.
    constexpr std::size_t bytes_of_an_end = 1 << 16;

    Error
    foreign_file(const std::string &start, const std::string &origin)
    {
      if (start.rfind("\x89HDF", 0) == 0)
        return bad_input(origin + ": Leeward does not read VTKHDF or other HDF5 files; open the "
                                  "file in ParaView, and save it as .vtu or .pvd");
      const bool is_marked = start.rfind("\xEF\xBB\xBF", 0) == 0 ||
                             start.rfind("\xFF\xFE", 0) == 0 || start.rfind("\xFE\xFF", 0) == 0;
      return bad_input(origin +
                       (start.empty() ? ": the file is empty" :
                        is_marked ? ": the file starts with a byte-order mark, which VTK cannot "
                                    "read; save it as plain ASCII" :
                                    ": this is not a VTK file") +
                       "; expected a .vtu, .pvtu, .vtm, .pvd, .series or legacy .vtk file");
    }
  } // namespace

  FileType
  type_of(const std::string &path, const std::string &origin)
  {
    std::error_code unknown;
    std::ifstream   stream;
    if (std::filesystem::exists(path, unknown) && !std::filesystem::is_regular_file(path, unknown))
      throw bad_input(origin + ": this is a directory or a pipe, not a VTK file");
    if (stream.open(path, std::ios::binary); !stream)
      throw bad_input(origin + ": cannot open the file: " + std::strerror(errno));

    std::string text(
      std::min<std::size_t>(std::filesystem::file_size(path, unknown), bytes_of_an_end), ' ');
    const auto length = static_cast<std::streamsize>(text.size());
    stream.read(text.data(), length);
    if (text.rfind("# vtk DataFile", 0) == 0)
      return {"legacy"};
    const std::size_t root = text.find("<VTKFile");
    if (root == std::string::npos &&
        normalized(std::filesystem::path(path).extension()) == ".series")
      return {"series"};
    if (root == std::string::npos)
      throw foreign_file(text, origin);

    std::size_t start = text.find("type", root);
    while (start < text.size() && text[start - 1] == '_') // as in header_type
      start = text.find("type", start + 1);
    start         = text.find_first_of("\"'", start) + 1;
    FileType type = {text.substr(start, text.find_first_of("\"'", start) - start),
                     text.find("<!-- case='") < root};

    stream.seekg(-length, std::ios::end).read(text.data(), length);
    if (text.find("</VTKFile") == std::string::npos)
      throw bad_input(origin + ": the file is truncated: it does not end with </VTKFile>");
    return type;
  }

  bool
  is_vtk_file(const std::string &path)
  {
    static const std::set<std::string> extensions = {
      ".vtk",  ".vtu", ".vtp",  ".vti",  ".vts",  ".vtr", ".pvtu",   ".pvtp",   ".pvti", ".pvts",
      ".pvtr", ".vtm", ".vtmb", ".vtpc", ".vtpd", ".pvd", ".series", ".vtkhdf", ".hdf"};
    return extensions.count(normalized(std::filesystem::path(path).extension())) > 0;
  }
} // namespace leeward
