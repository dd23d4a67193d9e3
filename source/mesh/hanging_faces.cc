#include "base/mpi_tags.h"
#include "base/selection.h"
#include "mesh/hanging_faces.h"

#include <deque>
#include <set>

namespace leeward
{
  HangingFaces::HangingFaces(std::vector<HangingFace> given_faces,
                             const int                dim,
                             const Communicator      &communicator)
    : n_sides(1 + (1 << (dim - 1)))
    , exist(communicator.any(!given_faces.empty()))
    , faces(std::move(given_faces))
    , handle(communicator.handle)
  {
    for (int index = 0; index < size(); ++index)
      {
        std::set<int> others;
        for (int side = 0; side < n_sides; ++side)
          if (const HangingFace::Side &at = faces[index].sides[side];
              at.cell == HangingFace::remote)
            {
              others.insert(at.rank);
              routes[at.rank].received.push_back(std::size_t(index) * n_sides + side);
            }
        faces[index].is_local = others.empty();
        for (const int rank : others)
          for_each_local_side(index, [&](const HangingFace::Side &, const std::size_t place) {
            routes[rank].sent.push_back(place);
          });
      }
  }

  HangingFaces
  HangingFaces::unshared(std::vector<HangingFace> others) const
  {
    HangingFaces result;
    result.n_sides = n_sides;
    result.exist   = exist;
    result.faces   = std::move(others);
    for (HangingFace &face : result.faces)
      face.is_local =
        std::none_of(face.sides.begin(), face.sides.begin() + n_sides,
                     [](const HangingFace::Side &at) { return at.cell == HangingFace::remote; });
    return result;
  }

  std::vector<double>
  HangingFaces::weighted_means(
    const std::function<std::pair<double, double>(const HangingFace::Side &)> &of_side) const
  {
    const std::vector<double> pairs = gather(2, [&](const HangingFace::Side &side, double *pair) {
      std::tie(pair[0], pair[1]) = of_side(side);
    });
    std::vector<double>       means(faces.size());
    const double             *pair = pairs.data();
    for (double &mean : means)
      {
        double total = 0;
        for (int side = 0; side < n_sides; ++side, pair += 2)
          {
            total += pair[0];
            mean += pair[0] * pair[1];
          }
        mean = total > 0 ? mean / total : 0;
      }
    return means;
  }

  void
  HangingFaces::share(std::vector<double> &values, const int per_side) const
  {
    std::deque<std::vector<double>> outgoing;
    std::deque<std::vector<double>> incoming;
    std::vector<MPI_Request>        requests;
    for (const auto &[rank, route] : routes)
      {
        std::vector<double> &in  = incoming.emplace_back(route.received.size() * per_side);
        std::vector<double> &out = outgoing.emplace_back(rows_of(values, per_side, route.sent));
        MPI_Irecv(in.data(), static_cast<int>(in.size()), MPI_DOUBLE, rank, hanging_face_tag,
                  handle, &requests.emplace_back());
        MPI_Isend(out.data(), static_cast<int>(out.size()), MPI_DOUBLE, rank, hanging_face_tag,
                  handle, &requests.emplace_back());
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);

    auto in = incoming.begin();
    for (const auto &[rank, route] : routes)
      {
        for (std::size_t i = 0; i < route.received.size(); ++i)
          std::copy_n(&(*in)[i * per_side], per_side, &values[route.received[i] * per_side]);
        ++in;
      }
  }
} // namespace leeward
