#include "base/text.h"
#include "output/vtu.h"
#include "output/vtu_arrays.h"

#include <zlib.h>

#include <fstream>
#include <regex>
#include <sstream>

namespace leeward
{
  namespace
  {
    std::string
    file_start(const std::string &type, const bool is_compressed = false)
    {
      const std::string byte_order =
        __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian";
      return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
             R"(" version="1.0" byte_order=")" + byte_order + R"(" header_type="UInt64")" +
             (is_compressed ? " compressor=\"vtkZLibDataCompressor\">\n" : ">\n");
    }

    /// The XML for the arrays. `prefix` is "P" in a .pvtu file, which has no data and no Cells.
    std::string
    declare(const std::vector<VtuArray>    &arrays,
            const std::string              &prefix,
            const std::string              &main_field,
            const std::vector<std::size_t> &lengths)
    {
      std::ostringstream xml;
      std::size_t        offset = 0;
      for (std::size_t i = 0; i < arrays.size() && (prefix.empty() || arrays[i].section != "Cells");
           ++i)
        {
          const std::string &section = arrays[i].section;
          if (i == 0 || arrays[i - 1].section != section)
            xml << '<' << prefix << section << (i == 0 ? " Scalars=\"" + main_field + "\"" : "")
                << ">\n";
          xml << '<' << prefix << "DataArray " << arrays[i].attributes;
          if (prefix.empty())
            xml << R"( format="appended" offset=")" << offset << '"';
          xml << "/>\n";
          if (i + 1 == arrays.size() || arrays[i + 1].section != section)
            xml << "</" << prefix << section << ">\n";
          offset += lengths.empty() ? 0 : lengths[i];
        }
      return xml.str();
    }

    /// Calls use(bytes, length) for blocks of whole items. All but the last have one length.
    template <typename Use>
    void
    for_each_block(const VtuArray &array, const Use &use)
    {
      std::vector<char> buffer(std::size_t(1) << 18);
      for (std::size_t item = 0; item < array.n_items;)
        {
          std::size_t used = 0;
          for (; item < array.n_items && used + array.bytes_per_item <= buffer.size();
               used += array.bytes_per_item)
            array.fill(item++, &buffer[used]);
          use(buffer.data(), used);
        }
    }

    std::string
    compressed_bytes(const VtuArray &array)
    {
      // The number of blocks, the lengths of the first and the last, and each compressed length.
      std::vector<std::uint64_t> header(3);
      std::string                data;
      for_each_block(array, [&](const char *block, const std::size_t length) {
        const std::size_t start = data.size();
        uLongf            size  = compressBound(length);
        data.resize(start + size);
        if (compress2(reinterpret_cast<Bytef *>(&data[start]), &size,
                      reinterpret_cast<const Bytef *>(block), length, Z_BEST_SPEED) != Z_OK)
          throw Error("out of memory while compressing a frame");
        data.resize(start + size);
        header[1] = ++header[0] == 1 ? length : header[1];
        header[2] = length;
        header.push_back(size);
      });
      return data.insert(0, reinterpret_cast<const char *>(header.data()),
                         header.size() * sizeof(header[0]));
    }

    void
    write_piece(const std::filesystem::path &path,
                const VtuPiece              &piece,
                const std::string           &main_field,
                const bool                   is_compressed)
    {
      const std::vector<VtuArray> &arrays = piece.arrays;
      std::vector<std::string>     compressed;
      std::vector<std::size_t>     lengths(arrays.size());
      std::transform(arrays.begin(), arrays.end(), lengths.begin(), [&](const VtuArray &array) {
        return is_compressed ? compressed.emplace_back(compressed_bytes(array)).size() :
                               sizeof(std::uint64_t) + array.n_items * array.bytes_per_item;
      });

      File file(path, File::Access::replace);
      file.write(file_start("UnstructuredGrid", is_compressed) +
                 "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" + std::to_string(piece.n_points) +
                 "\" NumberOfCells=\"" + std::to_string(piece.n_cells) + "\">\n" +
                 declare(arrays, "", main_field, lengths) +
                 "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");

      for (std::size_t i = 0; i < arrays.size(); ++i)
        if (is_compressed)
          file.write(compressed[i]);
        else
          {
            // A raw array starts with its length.
            const std::uint64_t bytes = arrays[i].n_items * arrays[i].bytes_per_item;
            file.write(&bytes, sizeof(bytes));
            for_each_block(arrays[i], [&](const char *block, const std::size_t length) {
              file.write(block, length);
            });
          }
      file.write("\n</AppendedData>\n</VTKFile>\n");
      file.close();
    }

    const std::string end_of_collection = "</Collection>\n</VTKFile>\n";

    std::string
    collection_entry(const Frame &frame)
    {
      return "<DataSet timestep=\"" + exactly(frame.time) + R"(" part="0" file=")" + frame.file +
             "\"/>\n";
    }
  } // namespace

  void
  write_frame(OutputDirectory &directory, const Snapshot &snapshot, std::vector<Frame> &frames)
  {
    const ProblemData  &problem      = snapshot.problem;
    const Mesh         &mesh         = snapshot.mesh;
    const Communicator &communicator = mesh.communicator;
    const bool          is_parallel  = communicator.size > 1;
    const std::string   stem         = frame_stem(frames.size());

    std::vector<double> cells_of_rank(communicator.size);
    cells_of_rank[communicator.rank] = mesh.n_cells();
    communicator.reduce(cells_of_rank, MPI_SUM);
    std::vector<std::string> pieces(communicator.size);
    for (int rank = 0; rank < communicator.size; ++rank)
      if (cells_of_rank[rank] > 0)
        pieces[rank] = stem + (is_parallel ? "." + std::to_string(rank) : "") + ".vtu";

    const VtuPiece piece = piece_of(snapshot);
    directory.write_by_rank(pieces, [&](const std::filesystem::path &path) {
      write_piece(path, piece, problem.component_name(0), problem.output.compress);
    });
    pieces.erase(std::remove(pieces.begin(), pieces.end(), ""), pieces.end());
    if (is_parallel)
      directory.write(stem + ".pvtu",
                      file_start("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n" +
                        declare(piece.arrays, "P", problem.component_name(0), {}) +
                        "<Piece Source=\"" + join(pieces, "\"/>\n<Piece Source=\"") +
                        "\"/>\n</PUnstructuredGrid>\n</VTKFile>\n");

    frames.push_back(
      {snapshot.step.step, snapshot.step.time, is_parallel ? stem + ".pvtu" : pieces[0]});
    if (frames.size() == 1 || !directory.insert_before_ending(
                                "solution.pvd", collection_entry(frames.back()), end_of_collection))
      write_collection(directory, frames);
  }

  std::vector<Frame>
  frames_up_to(const std::vector<Frame> &listed, const OutputDirectory &directory, Log &log)
  {
    std::vector<Frame> frames(listed.empty() ? 0 : frame_index(listed.back().file) + 1);
    const auto         add = [&](const Frame &frame) {
      if (const std::size_t index = frame_index(frame.file); index < frames.size())
        frames[index] = frame;
    };

    std::ostringstream collection;
    if (directory.communicator.is_root())
      collection << std::ifstream(directory.path("solution.pvd")).rdbuf();
    std::istringstream lines(directory.communicator.broadcast(collection.str()));
    const std::regex   entry(
        R"re(\s*<DataSet timestep="([^"]{1,40})" part="0" file="([^"]{1,40})" ?/>\s*)re");
    for (std::string line; std::getline(lines, line);)
      if (std::smatch match; line.size() < 1000 && std::regex_match(line, match, entry))
        add({0, to_number(match.str(1)), match.str(2)});
    std::for_each(listed.begin(), listed.end(), add);

    if (const auto lost = std::count_if(frames.begin(), frames.end(),
                                        [](const Frame &frame) { return frame.file.empty(); });
        lost > 0)
      log.warn("solution.pvd has lost the times of " + counted(lost, "earlier frame") +
               ", and goes on without them");
    return frames;
  }

  void
  write_collection(OutputDirectory &directory, const std::vector<Frame> &frames)
  {
    std::string xml = file_start("Collection") + "<Collection>\n";
    for (const Frame &frame : frames)
      xml += frame.file.empty() ? "" : collection_entry(frame);
    directory.write("solution.pvd", xml + end_of_collection);
  }
} // namespace leeward
