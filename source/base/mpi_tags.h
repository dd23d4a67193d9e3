#pragma once

namespace leeward
{
  /// The tags of all point-to-point messages. Each kind has its own, since the sends of a pipeline
  /// are still under way when the next step begins.
  enum MpiTag : int
  {
    turn_tag = 7000,
    face_exchange_tag,
    import_tag,
    pipeline_tag,
    hanging_face_tag,
    ghost_row_tag
  };
} // namespace leeward
