"""All that a saved model may hold, by its name in the file. A class may move, but its name here stays."""

KINDS = {
    name: f"bss_cli.{place}"
    for name, place in {
        "fitted": "separation.fitted:Fitted",
        "adjusted": "core.model:Adjusted",
        "undivided": "models.undivided:Undivided",
        "demixer": "models.demixing:Demixer",
        "jointly-diagonal": "models.jointly_diagonal:JointlyDiagonal",
        "full-rank": "models.full_rank:FullRank",
        "scene": "models.scene:Scene",
        "basis": "models.gaussians:Basis",
        "at-rate": "methods.rates:AtRate",
        "refined": "methods.refined:Refined",
        "after-denoising": "methods.denoising:AfterDenoising",
        "in-noise": "methods.noise.noisy:InNoise",
        "in-one-channel": "methods.noise.noisy:InOneChannel",
        "excess": "methods.noise.excess:Excess",
        "conversation": "methods.conversation.scene:Conversation",
        "bleed": "methods.close_mic.live:Bleed",
        "seats": "analysis.seats:Seats",
        "listener": "analysis.places:Listener",
    }.items()
}
